/* Which packets WATCH and PAGES put against a fence. */
#pragma once

#include "heap/packet.h"
#include "heap/pool.h"
#include "stack/depot.h"

/* False if this packet is not chosen, or cannot be served; then it keeps plain guards. */
bool placement_take(size_t size, size_t old_size, size_t alignment, uint64_t number,
                    const struct stack *stack, struct slot *slot);

/* Call once the packet is written. */
void placement_arm(const struct packet *packet);
