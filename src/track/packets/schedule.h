/* What the options want done at a given allocation: thresholds, injected failures, and whether the fast path
 * may be taken at all. */
#pragma once

#include "track/call.h"
#include "track/counts/numbers.h"

/* Each is 0 while an option wants a say in every call. */
extern INTERNAL struct fast_path {
    size_t sizes;   /* it allocates from 1 byte up to this */
    size_t strides; /* it frees slots up to this long */
} fast_path;

void schedule_start(void);

/* Call after an option has changed. */
void schedule_update(void);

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
