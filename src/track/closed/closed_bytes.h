/* Bytes that the program has declared inaccessible. Their data is kept aside, and the guard byte stands in
 * for it, so that the tests in rewritten code notice an access. Opening them puts the data back. */
#pragma once

#include "base/system/mapping.h"

extern INTERNAL bool closed_bytes_exist;

/* These four need LOCK_HIDDEN. Memory that cannot be closed stays as it is. */
void closed_bytes_close(struct range range);
void closed_bytes_open(struct range range);

/* Has the checked calls that begin in this range look for closed bytes behind it. */
void closed_bytes_expect_behind(struct range range);

/* A number that changes when the memory at this address is freed or unmapped. */
uint64_t closed_bytes_generation(uintptr_t address);

/* `room`, or the distance to the next closed byte if that is less. Takes no lock. */
size_t closed_bytes_room(uintptr_t address, size_t room);

/* For hidden_bytes.c, around an access that strays. The first returns whether there were any. */
bool closed_bytes_show(struct range range);
void closed_bytes_hide(struct range range);

/* Visits each run of closed words, with the address of their data. Needs LOCK_HIDDEN. */
void closed_bytes_visit(void (*visit)(struct range run, uintptr_t data, void *context), void *context);

enum memory_change {
    MEMORY_MADE_WRITABLE,
    MEMORY_LEAVES, /* with its data: it is about to be resized, moved or write-protected */
    MEMORY_GONE,
};

/* These two take the lock themselves. The second is for after a dlclose. */
void closed_bytes_note_change(struct range range, enum memory_change change);
void closed_bytes_drop_unmapped(void);
