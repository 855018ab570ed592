/* The mappings that may hold the program's pointers. */
#pragma once

#include "base/containers/ranges.h"

struct region {
    struct range range;
    bool is_shared; /* its pages may hold data without this process having touched them */
    bool is_sealed; /* a module's data that has been made read-only */
};

struct memory_map {
    struct {
        ARRAY_OF(struct region);
    } regions;
    struct ranges files, code; /* all that is mapped from files, and its executable part */
};

/* False without /proc, or without memory. */
bool memory_map_read(struct memory_map *map);

/* The fallback: the modules' own data and this thread's stack. Takes the loader's lock. */
void memory_map_guess(struct memory_map *map, struct range stack);

struct mapping_facts {
    struct range range; /* of the mapping or the gap at the address; without /proc, all addresses */
    bool is_private_and_writable, is_from_file;
};
struct mapping_facts memory_map_look_up(uintptr_t address);

void memory_map_release(struct memory_map *map);
