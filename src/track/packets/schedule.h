/* What the options want done at a given allocation: thresholds, injected failures, and whether the quick
 * paths may be taken at all. */
#pragma once

#include "track/call.h"
#include "track/counts/numbers.h"

extern INTERNAL struct quick_paths {
    size_t sizes_below;   /* 0 while every allocation needs a closer look */
    size_t plain_sizes;   /* from 1 up to this, a packet gets a tiny slot, short guards and a fill, unasked */
    size_t plain_strides; /* a slot up to this long goes into quarantine, unasked */
    bool frees;
    bool must_ask;      /* some option picks out certain allocations */
    bool exact_numbers; /* some option waits for a number, so there are no batches */
} quick_paths;

void schedule_start(void);

/* Call after an option has changed. */
void schedule_update(void);

/* For the quick path when it must ask: the next number, or 0 if that allocation needs a closer look. */
uint64_t schedule_draw_if_uneventful(struct number_batch *batch, size_t size, const struct stack *stack);

struct thread;

/* Counts a new packet and returns its number, or reports an injected failure and returns 0. `replaced` is the
 * size of the packet that a realloc gives up. */
uint64_t schedule_admit(struct thread *thread, size_t size, size_t replaced, struct call *call);

/* Switches on what is due at this number. Returns whether all packets are to be checked now. */
bool schedule_reach(uint64_t number);

/* Stops for the debugger, if that is due. Call last, with no state held. */
void schedule_break(uint64_t number);

/* While a thread's changes add up to more than 0, its new packets are roots of the leak scan. */
void schedule_root_new_packets(int change);
extern INTERNAL THREAD_LOCAL unsigned rooting_depth;
