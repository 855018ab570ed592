/* Where a call goes that the fast path has declined: to the tracker, to the arena, or in a process that is
 * not tracked to the program's usual allocator. Allocations set errno when they fail; a free keeps it. */
#pragma once

#include "track/packets/allocate.h"
#include "track/packets/mismatch.h"

/* While this is set, what this thread resizes stays readable at its old address, for good. */
extern INTERNAL THREAD_LOCAL bool route_keeps_old_copies;

void *route_allocate(struct request request, struct call *call);

/* Unlike realloc, this gives a live block for size 0. */
void *route_resize(void *pointer, struct request request, struct call *call);
void route_release(void *pointer, struct claim claim, struct call *call);
size_t route_usable_size(void *pointer);

#define CALL_NAMED(function_name) (&(struct call){.name = (function_name), .caller = CALLER_REGISTERS})
