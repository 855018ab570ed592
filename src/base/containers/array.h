/* A growing array in a mapping of its own. All zeroes is an empty one. */
#pragma once

#include "base/system/mapping.h"

/* The members of a struct. `cut` says that an item was left out for lack of memory. */
#define ARRAY_OF(type)                                                                                       \
    type *items;                                                                                             \
    size_t count, capacity;                                                                                  \
    bool cut

/* These two are false when out of memory. */
#define array_reserve(array, extra)                                                                          \
    ({                                                                                                       \
        size_t needed_ = ((array)->count + (extra)) * sizeof *(array)->items;                                \
        size_t size_ = (array)->capacity * sizeof *(array)->items;                                           \
        void *grown_ = needed_ <= size_ ? NULL : mapping_grow((array)->items, &size_, needed_);              \
        if (grown_) {                                                                                        \
            (array)->items = grown_;                                                                         \
            (array)->capacity = size_ / sizeof *(array)->items;                                              \
        }                                                                                                    \
        needed_ <= size_ && (array)->items;                                                                  \
    })

#define array_push(array, ...)                                                                               \
    (array_reserve(array, 1) ? ((array)->items[(array)->count++] = (__VA_ARGS__), true)                      \
                             : !((array)->cut = true))

#define array_release(array)                                                                                 \
    (mapping_destroy((array)->items, (array)->capacity * sizeof *(array)->items),                            \
     *(array) = (__typeof__(*(array))){0})
