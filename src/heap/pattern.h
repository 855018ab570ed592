/* Writing and checking guards and fills. A pattern is a word that repeats on word boundaries. */
#pragma once

#include "base/options/options.h"
#include "base/protocols/unset_fill.h"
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
    return unlikely(options.check_uninitialised) ? unset_pattern(key_of_packets(stack_id)) : NEW_FILL;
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

/* Works inwards from both ends, so that most slots take one round or two. */
static ALWAYS_INLINE void tiny_slot_fill(struct range slot, uint64_t pattern)
{
    loose_pair pair = {pattern, pattern};
    do {
        PAIR_AT(slot.begin) = PAIR_AT(slot.begin + 16) = pair;
        PAIR_AT(slot.end - 32) = PAIR_AT(slot.end - 16) = pair;
    } while ((slot.begin += 32) < (slot.end -= 32));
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

/* The rest serves a slot whose low guard is one word, and whose high guard is short: the slot's last word,
 * and part of the pair of words before it. */
#define LAST_PAIR(slot) PAIR_AT((slot).end - LONGEST_SHORT_GUARD)

static ALWAYS_INLINE loose_pair guard_bits_of_last_pair(size_t high_guard)
{
    return PAIR_AT(zeroes_then_ones + WIDEST_VECTOR - LONGEST_SHORT_GUARD + high_guard);
}

/* The packet's part of the last pair becomes `fill`. */
static ALWAYS_INLINE void short_guards_write(struct range slot, size_t high_guard, uint64_t pattern,
                                             uint64_t fill)
{
    LAST_PAIR(slot) = (guard_bits_of_last_pair(high_guard) & (pattern ^ fill)) ^ fill;
    WORD_AT(slot.begin) = WORD_AT(slot.end - 8) = pattern;
}

static ALWAYS_INLINE bool short_guards_hold(struct range slot, size_t high_guard, uint64_t pattern)
{
    return likely(WORD_AT(slot.begin) == pattern) && likely(WORD_AT(slot.end - 8) == pattern) &&
           likely(pair_is_zero((LAST_PAIR(slot) ^ pattern) & guard_bits_of_last_pair(high_guard)));
}
