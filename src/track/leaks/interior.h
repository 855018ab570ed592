/* What a pointer says about a packet by memcheck's rules, which ckalloc-valgrind keeps to. */
#pragma once

#include "heap/packet.h"
#include "track/memory_map.h"

enum hold { HOLDS_NOT, HOLDS_POSSIBLY, HOLDS_SURELY };

/* `address` lies in the packet's slot. */
enum hold interior_hold(const struct memory_map *map, const struct packet *packet, uintptr_t address);
