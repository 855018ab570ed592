/* Slot sizes: every multiple of 16 up to 512, then eight to each doubling. */
#pragma once

#include "base/compiler.h"

enum {
    MALLOC_ALIGNMENT = 16,
    LEAST_GUARD = 8,
    LEAST_STRIDE = 32, /* no packet is in size class 1 */
    TINY_CLASSES = 32,
    TINY_LIMIT = 512,
    LARGEST_SLOT = 32768,
    CLASS_COUNT = 81,
    MOST_SLOT_ALIGNMENT = 4096
};

/* A little over a third, for less than a division. */
static ALWAYS_INLINE size_t about_a_third(size_t bytes)
{
    return computed_once(bytes * 86 >> 8);
}

/* `bytes` counts the guards, and is from 1 to LARGEST_SLOT. */
static ALWAYS_INLINE unsigned size_class_of(size_t bytes)
{
    if (likely(bytes <= TINY_LIMIT))
        return (bytes + 15) / 16;
    unsigned step_log = 60 - __builtin_clzl(bytes - 1);
    return TINY_CLASSES + (step_log - 6) * 8 + ((bytes - 1) >> step_log) - 7;
}

static ALWAYS_INLINE size_t size_class_stride(size_t size_class)
{
    if (size_class <= TINY_CLASSES)
        return size_class * 16;
    unsigned beyond_tiny = size_class - TINY_CLASSES;
    return (size_t)(8 + beyond_tiny % 8) << (6 + beyond_tiny / 8);
}
