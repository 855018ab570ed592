/* Writing and checking guards and fills. A pattern is a word that repeats on word boundaries. */
#pragma once

#include "base/options/options.h"
#include "heap/size_class.h"
#include "heap/slab.h"

/* As a pointer, it is an address that no process can have. */
#define FREED_FILL 0xdbdbdbdbdbdbdbdbU

enum { GUARD_PATTERNS = 32, WIDEST_VECTOR = 64 };

/* The least guard lengths. Both are whole words, and the low one an odd number, which keeps packets
 * aligned. */
extern INTERNAL struct guards {
    size_t low, high, both;
} guards;

/* The loops for long ranges, in vectors of 32 bytes where the processor has them. */
extern INTERNAL struct vector_loops {
    /* Both take 64 bytes or more, from and to word boundaries. */
    void (*fill)(uintptr_t begin, uintptr_t end, uint64_t pattern);
    bool (*matches)(uintptr_t begin, uintptr_t end, uint64_t pattern);
    /* True if all these slots hold FREED_FILL. */
    bool (*still_freed)(const slot_word *slots, size_t count);
    /* False if any of these slots of a small slab may be damaged. */
    bool (*sweep)(const struct slab *slab, size_t first, size_t end);
} vector_loops;

extern INTERNAL unsigned char guard_alphabet[GUARD_PATTERNS + sizeof(uint64_t)];
extern INTERNAL const unsigned char zeroes_then_ones[2 * WIDEST_VECTOR];

void patterns_start(size_t low_guard, size_t high_guard);

/* For any range. */
void pattern_write(uintptr_t begin, uintptr_t end, uint64_t pattern);
bool pattern_holds(uintptr_t begin, uintptr_t end, uint64_t pattern);

typedef uint64_t __attribute__((aligned(1), may_alias)) loose_word;
typedef uint64_t __attribute__((vector_size(16), aligned(1), may_alias)) loose_pair;

#define WORD_AT(address) (*(loose_word *)(address))
#define PAIR_AT(address) (*(loose_pair *)(address))

/* The fill of a new packet from this allocating stack. */
static ALWAYS_INLINE uint64_t new_fill(uint32_t stack_id)
{
    return depot_stack(stack_id)->fill;
}

/* With no size class 1, a slot is never shorter than LEAST_STRIDE. */
static ALWAYS_INLINE unsigned size_class_for(size_t size)
{
    return size_class_of(larger(size, 1) + guards.both);
}

/* Packets with neighbouring numbers differ in every byte. */
static ALWAYS_INLINE uint64_t guard_pattern(uint64_t number)
{
    return WORD_AT(guard_alphabet + number % GUARD_PATTERNS);
}

/* The pattern as it reads from `address` on. */
static ALWAYS_INLINE uint64_t pattern_from(uint64_t pattern, uintptr_t address)
{
    unsigned shift = address * 8;
    return pattern >> (shift & 63) | pattern << (-shift & 63);
}

static ALWAYS_INLINE bool pair_is_zero(loose_pair pair)
{
#if defined(__x86_64__)
    typedef char __attribute__((vector_size(16))) bytes;
    return __builtin_ia32_pmovmskb128((bytes)((bytes)pair == 0)) == 0xffff;
#else
    return !(pair[0] | pair[1]);
#endif
}
