/* The general path of malloc and realloc: a packet of any size, with everything that the options ask for. */
#pragma once

#include "heap/record.h"
#include "track/call.h"

struct request {
    size_t size;
    size_t alignment; /* a power of two, or 0 if the program asked for none */
    enum allocator allocator;
};

/* Both return NULL when out of memory, and leave errno to the caller. */
void *track_allocate(struct request request, struct call *call);

/* `pointer` is not NULL. If it is no live packet, and ON_ERROR lets the program go on, this fails too. */
void *track_resize(void *pointer, struct request request, struct call *call);
