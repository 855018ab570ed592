/* Keeps the optimiser from removing or folding what a test program does to the heap. These are macros, since
 * even an inlined function would add a frame to the stacks under test. */
#pragma once

#ifdef __cplusplus
#define OPAQUE_TYPE auto
#else
#define OPAQUE_TYPE __auto_type
#endif

#ifdef __clang_analyzer__
/* The analyser does not see a value escape into assembly, and would call every such packet leaked. */
void escape(void *variable);
#define HIDE(variable) escape((void *)&(variable))
#define USE(value) ((void)OPAQUE(value))
#else
#define HIDE(variable) __asm__ volatile("" : "+r"(variable) : : "memory")
/* The value, and all memory, count as read and written here. */
#define USE(value) __asm__ volatile("" : : "r"(value) : "memory")
#endif

/* The same value, but the compiler no longer knows anything about it. */
#define OPAQUE(value)                                                                                        \
    __extension__({                                                                                          \
        OPAQUE_TYPE opaque_value = (value);                                                                  \
        HIDE(opaque_value);                                                                                  \
        opaque_value;                                                                                        \
    })

/* A function that keeps its own frame and name. */
#ifdef __clang__
#define SEPARATE __attribute__((noinline))
#else
#define SEPARATE __attribute__((noipa))
#endif
