/* Writing and checking guards and fills. A pattern is a word that repeats on word boundaries. */
#pragma once

#include "heap/size_class.h"
#include "heap/slab.h"

/* As pointers, both fills are addresses that no process can have. */
#define NEW_FILL 0xcbcbcbcbcbcbcbcbU
#define FREED_FILL 0xdbdbdbdbdbdbdbdbU

enum { GUARD_PATTERNS = 32, GUARD_WINDOW = 32, WIDEST_VECTOR = 64, INLINE_FILL_MOST = 128 };

/* The least guard lengths. The low one is 8 more than a multiple of 16, which keeps packets aligned. */
extern INTERNAL struct guards {
    size_t low, high, both;
} guards;

/* The loops for long ranges, in the widest vectors that this processor has. */
extern INTERNAL struct vector_loops {
    /* Both take 64 bytes or more, from and to word boundaries. */
    void (*fill)(uintptr_t begin, uintptr_t end, uint64_t pattern);
    bool (*matches)(uintptr_t begin, uintptr_t end, uint64_t pattern);
    /* True if all these slots hold FREED_FILL. */
    bool (*still_freed)(const slot_word *slots, size_t count);
    /* False if any of these slots of a small slab may be damaged. */
    bool (*sweep)(const struct slab *slab, size_t first, size_t end);
} vector_loops;

extern INTERNAL const unsigned char guard_alphabet[GUARD_PATTERNS + sizeof(uint64_t)];
extern INTERNAL const unsigned char zeroes_then_ones[2 * WIDEST_VECTOR];

void patterns_start(size_t low_guard, size_t high_guard);

/* For any range. */
void pattern_write(uintptr_t begin, uintptr_t end, uint64_t pattern);
bool pattern_holds(uintptr_t begin, uintptr_t end, uint64_t pattern);

typedef uint64_t __attribute__((aligned(1), may_alias)) loose_word;
typedef uint64_t __attribute__((vector_size(16), aligned(1), may_alias)) loose_pair;

#define WORD_AT(address) (*(loose_word *)(address))
#define PAIR_AT(address) (*(loose_pair *)(address))

/* Packets with neighbouring numbers differ in every byte. */
static ALWAYS_INLINE uint64_t guard_pattern(uint64_t number)
{
    return WORD_AT(guard_alphabet + number % GUARD_PATTERNS);
}

/* The pattern as it reads from `address` on. */
static ALWAYS_INLINE uint64_t pattern_from(uint64_t pattern, uintptr_t address)
{
    unsigned shift = address % 8 * 8;
    return pattern >> shift | pattern << (-shift & 63);
}

/* For a whole number of 16-byte pairs, at least one. */
static ALWAYS_INLINE void pairs_write(uintptr_t begin, size_t length, uint64_t pattern)
{
    loose_pair pair = {pattern, pattern};
    uintptr_t end = begin + length;
    if (unlikely(length > INLINE_FILL_MOST)) {
        vector_loops.fill(begin, end, pattern);
        return;
    }
    /* Overlapping stores cost less than a loop whose length the processor cannot foresee. */
    size_t second = length > 16 ? 16 : 0;
    PAIR_AT(begin) = PAIR_AT(begin + second) = PAIR_AT(end - 16 - second) = PAIR_AT(end - 16) = pair;
    if (length > 64)
        PAIR_AT(begin + 32) = PAIR_AT(begin + 48) = PAIR_AT(end - 64) = PAIR_AT(end - 48) = pair;
}

/* The next two serve a small slot, whose packet lies from `start` to `end`. */
static ALWAYS_INLINE void small_guards_write(struct range slot, uintptr_t start, uintptr_t end,
                                             uint64_t pattern)
{
    size_t high = slot.end - end;
    if (unlikely(high > 24 || start - slot.begin > 8)) {
        pattern_write(slot.begin, start, pattern);
        pattern_write(end, slot.end, pattern);
        return;
    }
    WORD_AT(slot.begin) = WORD_AT(slot.end - 8) = pattern;
    WORD_AT(end) = WORD_AT(end + (high > 16 ? 8 : 0)) = pattern_from(pattern, end);
}

static ALWAYS_INLINE bool small_guards_hold(struct range slot, uintptr_t start, uintptr_t end,
                                            uint64_t pattern)
{
    size_t high = slot.end - end;
    if (unlikely(high > GUARD_WINDOW || start - slot.begin > 8))
        return pattern_holds(slot.begin, start, pattern) && pattern_holds(end, slot.end, pattern);
    loose_pair pair = {pattern, pattern};
    const unsigned char *mask = zeroes_then_ones + WIDEST_VECTOR + high;
    loose_pair changed = ((PAIR_AT(slot.end - 32) ^ pair) & PAIR_AT(mask - 32)) |
                         ((PAIR_AT(slot.end - 16) ^ pair) & PAIR_AT(mask - 16));
    return !(changed[0] | changed[1] | (WORD_AT(slot.begin) ^ pattern));
}
