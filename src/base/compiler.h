/* Attributes and arithmetic used in every layer. */
#pragma once

#include <stddef.h>
#include <stdint.h>

#define likely(condition) __builtin_expect(!!(condition), 1)
#define unlikely(condition) __builtin_expect(!!(condition), 0)
#define ALWAYS_INLINE inline __attribute__((always_inline))
#define NOINLINE __attribute__((noinline))
#define COLD __attribute__((cold, noinline))
#define EXPORT __attribute__((visibility("default")))

/* An address that we left in a scratch register would hide its packet's leak. */
#if __has_attribute(zero_call_used_regs)
#define CLEARS_REGISTERS(which) __attribute__((zero_call_used_regs(which)))
#else
#define CLEARS_REGISTERS(which)
#endif

/* Spares the fast paths a load through the GOT. */
#define INTERNAL __attribute__((visibility("hidden")))

/* For a big static array that is mostly untouched. The linker sorts data by alignment, so this keeps it from
 * spreading the small variables over pages that every process would have to fault in. */
#define SPARSE __attribute__((aligned(256)))

/* The other TLS models may call malloc. */
#define THREAD_LOCAL __thread __attribute__((tls_model("initial-exec")))

/* A function chosen by comparing pointers, or kept in a table of mixed ones. */
typedef void any_function(void);

#define COUNT_OF(array) (sizeof(array) / sizeof((array)[0]))
#define KIB ((size_t)1 << 10)
#define MIB ((size_t)1 << 20)
#define CACHE_LINE ((size_t)64)

#define load_relaxed(object) __atomic_load_n(object, __ATOMIC_RELAXED)
#define load_acquire(object) __atomic_load_n(object, __ATOMIC_ACQUIRE)
#define store_relaxed(object, value) __atomic_store_n(object, value, __ATOMIC_RELAXED)
#define store_release(object, value) __atomic_store_n(object, value, __ATOMIC_RELEASE)
#define fetch_add(object, value) __atomic_fetch_add(object, value, __ATOMIC_RELAXED)

/* A relaxed load of a value that is used once. Unlike an atomic one, it can be part of the instruction that
 * uses it. */
#if defined(__SANITIZE_THREAD__)
#define load_loosely(object) load_relaxed(object)
#else
#define load_loosely(object) (*(object))
#endif

/* Orders this thread's code against its own signal handlers. */
#define compiler_barrier() __atomic_signal_fence(__ATOMIC_SEQ_CST)

/* Keeps the compiler from working a value out again from its parts, which would hold those in registers. */
#define computed_once(value)                                                                                 \
    ({                                                                                                       \
        __auto_type kept_ = (value);                                                                         \
        __asm__("" : "+r"(kept_));                                                                           \
        kept_;                                                                                               \
    })

/* Only for where a prototype that is not ours lacks the const, as those of execv and struct iovec do. */
static inline void *without_const(const void *pointer)
{
    return (void *)(uintptr_t)pointer;
}

/* `step` is a power of two. */
static inline uintptr_t round_down(uintptr_t value, uintptr_t step)
{
    return value & ~(step - 1);
}

static inline uintptr_t round_up(uintptr_t value, uintptr_t step)
{
    return round_down(value + step - 1, step);
}

static inline size_t smaller(size_t a, size_t b)
{
    return a < b ? a : b;
}

static inline size_t larger(size_t a, size_t b)
{
    return a > b ? a : b;
}

/* Folds a value into a hash whose high bits are the good ones. */
static inline uint64_t hash_step(uint64_t hash, uint64_t value)
{
    return ((hash << 23 | hash >> 41) ^ value) * 0x9e3779b97f4a7c15U;
}

static inline uint64_t hash_string(uint64_t hash, const char *string)
{
    while (*string)
        hash = hash_step(hash, (unsigned char)*string++);
    return hash;
}
