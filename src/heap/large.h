/* Packets too large for a size class: each has a slab to itself, and stays untouched until it is used. */
#pragma once

#include "heap/packet.h"
#include "heap/pool.h"

/* A freed packet of this size is made inaccessible rather than filled. */
#define PROTECT_FROM (256 * KIB)

/* `room` is what the packet may grow to in place. */
bool large_take(size_t room, size_t alignment, struct slot *slot);
bool large_protect(const struct packet *packet);
void large_give_back(const struct packet *packet);
