/* Watches that see reads. One page of the packet is inaccessible, and each instruction that meets it is
 * judged and then let through. The page's protection is all the state that such a watch has. */
#pragma once

#include "heap/packet.h"
#include "track/call.h"
#include "track/experiment/board.h"

/* Then every packet in LAYOUT_WATCH_HIGH has such a watch. */
static inline bool read_watch_is_on(void)
{
    return plan.trap != TRAP_NO_READS;
}

void read_watch_arm(const struct packet *packet);

/* For a packet that realloc is about to move: whether it is watched, and its byte still unset. */
bool read_watch_goes_on(const struct packet *packet);

/* Whether the program may resume. This also lets an aligned word reach past the end of a packet in
 * LAYOUT_PAGE_EXACT. */
bool read_watch_on_fault(uintptr_t address, ucontext_t *context);

/* The kernel does not trap; it fails the call. So these stand around one that is given a packet. `reader` is
 * the call if it reads these bytes, else NULL. The second is needed if the first returns true. */
bool read_watch_lift(const void *pointer, size_t length, struct call *reader);
void read_watch_lower(const void *pointer);
