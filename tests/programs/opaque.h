/* Keeps the optimiser from removing or folding what a test program does to the heap. These are macros, since
 * even an inlined function would add a frame to the stacks under test. */
#pragma once

#ifdef __cplusplus
#define OPAQUE_TYPE auto
#else
#define OPAQUE_TYPE __auto_type
#endif

/* The same value, but the compiler no longer knows anything about it. */
#define OPAQUE(value)                                                                                        \
    __extension__({                                                                                          \
        OPAQUE_TYPE opaque_value = (value);                                                                  \
        __asm__ volatile("" : "+r"(opaque_value) : : "memory");                                              \
        opaque_value;                                                                                        \
    })

/* The value, and all memory, count as read and written here. */
#define USE(value) __asm__ volatile("" : : "r"(value) : "memory")

/* A function that keeps its own frame and name. */
#ifdef __clang__
#define SEPARATE __attribute__((noinline))
#else
#define SEPARATE __attribute__((noipa))
#endif
