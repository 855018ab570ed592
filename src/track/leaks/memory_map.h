/* The mappings that may hold the program's pointers. */
#pragma once

#include "base/containers/ranges.h"

struct region {
    struct range range;
    bool is_shared; /* its pages may hold data without this process having touched them */
};

struct memory_map {
    struct {
        ARRAY_OF(struct region);
    } regions;
};

/* False without /proc, or without memory. */
bool memory_map_read(struct memory_map *map);

/* The fallback: the modules' own data and this thread's stack. Takes the loader's lock. */
void memory_map_guess(struct memory_map *map, struct range own_stack);

void memory_map_release(struct memory_map *map);
