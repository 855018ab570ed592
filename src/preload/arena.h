/* Static memory for the calls that arrive while we cannot track: during the lookup of the next allocator,
 * during our own calls into libc, and from a signal handler that interrupted us under a lock. */
#pragma once

#include <stdbool.h>
#include <stddef.h>

/* Zeroed, or NULL. */
void *arena_allocate(size_t size, size_t alignment);
bool arena_holds(const void *pointer);
size_t arena_size_of(const void *pointer);
void arena_release(void *pointer);
