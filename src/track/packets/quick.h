/* The quick paths: a small packet, a thread with its own state, no fault and no option that wants a say. Each
 * declines anything else, and the caller then takes the way through allocate.c or release.c. */
#pragma once

#include "base/system/arch.h"
#include "heap/record.h"

/* Below this size realloc always moves, so that a pointer to the old place is caught. */
enum { RESIZE_IN_PLACE_FROM = 1024 };

void *quick_allocate(size_t size, enum allocator allocator, const struct registers *caller);
void *quick_resize(void *pointer, size_t size, const struct registers *caller);
bool quick_release(const void *pointer, enum family family, size_t size, const char *call_name,
                   const struct registers *caller);
