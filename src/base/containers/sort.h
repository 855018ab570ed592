/* libc's qsort may allocate. */
#pragma once

#include <stdbool.h>
#include <stddef.h>

/* `size` is a multiple of 8. Not stable. */
void sort_items(void *items, size_t count, size_t size, bool (*comes_before)(const void *a, const void *b));
