/* Starting up. Other libraries' constructors may call us before ours has run, so every way in asks here. */
#pragma once

#include "base/system/mapping.h"

/* Reads the options if that has not been done. False if this process is left to the next allocator. */
bool start_is_tracking(void);

/* The same, and prepares the heap. A process that never allocates is spared that. */
bool start_heap(void);

/* Known once the heap is prepared. */
extern INTERNAL struct surroundings {
    struct range loader;     /* the dynamic loader's code */
    bool next_is_libc;       /* else the program may have pointers from the next allocator's own functions */
    bool replaces_operators; /* the program has its own new or delete */
} surroundings;
