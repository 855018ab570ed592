/* The definitions that ours stand in front of. */
#pragma once

#include "base/glibc/dynamic.h"

/* What `find` gives for `name`, as a function with the type of `like`. */
#define LOOKED_UP_ONCE(find, like, name)                                                                     \
    ({                                                                                                       \
        static void *known_;                                                                                 \
        void *found_ = load_relaxed(&known_);                                                                \
        if (unlikely(!found_))                                                                               \
            store_relaxed(&known_, found_ = find(name));                                                     \
        (__typeof__(like) *)found_;                                                                          \
    })

#define NEXT_AS(like, name) LOOKED_UP_ONCE(dynamic_next, like, name)
#define NEXT(function) NEXT_AS(function, #function)

/* Begins the definition of an exported symbol under a C name of our own, which keeps it clear of libc's
 * declarations and of what the compiler believes about that name. */
#define INTERPOSE(type, c_name, symbol, parameters)                                                          \
    EXPORT type c_name parameters __asm__(symbol);                                                           \
    type c_name parameters

#define WITHOUT_PARENTHESES(...) __VA_ARGS__
