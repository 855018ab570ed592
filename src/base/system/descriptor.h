/* Descriptors that the library keeps open. The program may close any of them and reuse the number, so each
 * carries a mark that is checked before use. */
#pragma once

#include "base/compiler.h"

#include <stdbool.h>

/* All zeroes is a closed one. The control thread has a descriptor table of its own, hence two numbers. */
struct descriptor {
    int number_plus_one[2];
    int mark;
};

extern INTERNAL THREAD_LOCAL bool has_private_descriptors;

/* Takes over a file that we opened ourselves, and moves it out of the program's way. */
int descriptor_keep(struct descriptor *kept, int number);

/* The number, or -1 if it is closed or no longer ours. */
int descriptor_get(struct descriptor *kept);
void descriptor_close(struct descriptor *kept);

/* In a forked child, where the control thread's table does not exist. */
static inline void descriptor_forget_private(struct descriptor *kept)
{
    kept->number_plus_one[true] = 0;
}

/* Set by the program's closing calls. Only trace lines trust it, as a check would double their cost. */
extern INTERNAL bool descriptors_may_have_changed;

static inline void descriptors_note_change(void)
{
    if (!load_relaxed(&descriptors_may_have_changed))
        store_release(&descriptors_may_have_changed, true);
}

/* A copy with a high number, or -1. */
int descriptor_copy_high(int number);

/* Once the program gives up rights, ours cannot be opened again, and are spared when it closes all it has.
 * The second gives the lowest such one in a range, or -1. */
void descriptors_become_irreplaceable(void);
int descriptors_first_spared(unsigned first, unsigned last);

/* For a process that is ending, and may have used up its descriptors. The second gives this thread a table of
 * its own and closes a few of the program's there, so flush its streams first. */
bool descriptors_are_used_up(void);
void descriptors_make_room(void);

/* Call before a chroot. From then on, the second gives the folder from which a path in /proc is to be opened,
 * and moves `path` on to match; for any other path, AT_FDCWD. */
void descriptors_keep_proc(void);
int descriptor_of_folder(const char **path);

/* Only for a thread or process whose descriptor table is not the program's. */
void descriptors_close_from(int first);
