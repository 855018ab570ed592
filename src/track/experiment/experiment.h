/* What a run of `ckalloc find` adds to the library's work. The rest of the library comes in by these
 * hooks. */
#pragma once

#include "base/options/options.h"
#include "base/protocols/board_layout.h"
#include "heap/packet.h"
#include "heap/pool.h"
#include "track/call.h"

#include <sys/uio.h>

/* Maps the board, if the command has named one. */
void experiment_start(void);
bool experiment_has_board(void);

static inline bool experiment_is_on(void)
{
    return unlikely(options.experiment) && experiment_has_board();
}

/* For any run: what the plan asks for. */

bool experiment_allows_page(const struct stack *stack);
bool experiment_reuses_pages(void);
/* A packet could not have the page that was meant for it. */
void experiment_note_unpaged(void);

/* Only while an experiment is on. */

/* Counts the packet that is being made, and gives it a slot if its reads are to be trapped. `old` is the
 * packet that it replaces, or NULL. */
bool experiment_take(size_t size, size_t alignment, uint64_t number, const struct packet *old,
                     const struct stack *stack, struct slot *slot);
/* Fills that same packet, from an offset on. */
void experiment_fill(const struct packet *packet, size_t from);

/* Notes what the program is about to write; `length` is that of all the buffers. Returns the record, to be
 * shortened if less gets written, or NULL if there was no room. */
struct written *experiment_add_output(int descriptor, const struct iovec *buffers, size_t length);

/* Traps for reads. In a run that has them, every packet in LAYOUT_WATCH_HIGH gets one, and must be armed. */

static inline bool experiment_traps_reads(void)
{
    return options.traps_reads;
}

void experiment_arm_trap(const struct packet *packet);

/* For any run: whether the program may resume. This also lets an aligned word reach past the end of a packet
 * in LAYOUT_PAGE_EXACT. */
bool experiment_on_fault(uintptr_t address, ucontext_t *context);

/* The kernel does not trap; it fails the call. So these stand around one that is given a packet. `reader` is
 * the call if it reads these bytes, else NULL. The second is needed if the first returns true. */
bool experiment_lift_trap(const void *pointer, size_t length, struct call *reader);
void experiment_lower_trap(const void *pointer);
