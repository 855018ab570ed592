/* Writing and checking guards and fills. A pattern is a word that repeats on word boundaries. */
#pragma once

#include "heap/size_class.h"
#include "heap/slab.h"

/* As pointers, both fills are addresses that no process can have. */
#define NEW_FILL 0xcbcbcbcbcbcbcbcbU
#define FREED_FILL 0xdbdbdbdbdbdbdbdbU

enum { GUARD_PATTERNS = 32, LONGEST_SHORT_GUARD = 24, WIDEST_VECTOR = 64 };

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
    unsigned shift = address * 8;
    return pattern >> (shift & 63) | pattern << (-shift & 63);
}

/* Works inwards from both ends, so that most slots take one round or two. */
static ALWAYS_INLINE void fine_slot_fill(struct range slot, uint64_t pattern)
{
    loose_pair pair = {pattern, pattern};
    do {
        PAIR_AT(slot.begin) = PAIR_AT(slot.begin + 16) = pair;
        PAIR_AT(slot.end - 32) = PAIR_AT(slot.end - 16) = pair;
    } while ((slot.begin += 32) < (slot.end -= 32));
}

/* The next two serve a slot whose low guard is one word, and whose high guard, from `end` on, is short. Three
 * words cover that: its first, its last, and the one at this address. */
static ALWAYS_INLINE uintptr_t short_guard_middle(struct range slot, uintptr_t end)
{
    return end + ((slot.end - 1 - end) / 2 & 8);
}

static ALWAYS_INLINE void short_guards_write(struct range slot, uintptr_t end, uint64_t pattern)
{
    WORD_AT(slot.begin) = WORD_AT(slot.end - 8) = pattern;
    WORD_AT(end) = WORD_AT(short_guard_middle(slot, end)) = pattern_from(pattern, end);
}

static ALWAYS_INLINE bool short_guards_hold(struct range slot, uintptr_t end, uint64_t pattern)
{
    uint64_t from_end = pattern_from(pattern, end);
    return likely(WORD_AT(slot.begin) == pattern) && likely(WORD_AT(slot.end - 8) == pattern) &&
           likely(WORD_AT(end) == from_end) && likely(WORD_AT(short_guard_middle(slot, end)) == from_end);
}

/* Fills a fine slot that has the least guards, and writes them. The packet ends in its last pair of words. */
static ALWAYS_INLINE void fine_packet_write(struct range slot, size_t size, uint64_t fill, uint64_t guard)
{
    loose_pair pair = {fill, fill};
    fine_slot_fill(slot, fill);
    loose_pair past_end = PAIR_AT(zeroes_then_ones + WIDEST_VECTOR - 16 + -size % 16);
    PAIR_AT(slot.end - 24) = pair ^ (past_end & (guard ^ fill));
    WORD_AT(slot.begin) = WORD_AT(slot.end - 8) = guard;
}
