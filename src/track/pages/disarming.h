/* Gives a sampled packet plain guards for its protected pages, where a trap would hide a fault that
 * the guards show: from the kernel or from a call's own check. */
#pragma once

#include "base/options/options.h"
#include "heap/packet.h"

/* The pointer of a call that is checked once it returns. A trap on its packet leaves the report to that
 * check. */
extern INTERNAL THREAD_LOCAL const void *pointer_checked_later;

static inline bool packet_is_sampled(const struct packet *packet)
{
    return layout_is_paged(packet->slab->layout) && !options_ask_for_traps();
}

/* For a live or a freed one. False if it is not sampled, is disarmed already, or cannot be now. */
bool disarm(const struct packet *packet);
