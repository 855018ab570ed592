/* What new packets and frames are filled with while unset values are checked.
 *
 * The fill repeats a word of four bytes. The top one is always UNSET_MARK, for a quick test of wide values.
 * The other three are a key that tells the origin, and lie in a small range, for a quick test of single
 * bytes. No two neighbours are equal and no word is a ramp, so a plain or shaded area of an image never looks
 * unset. */
#pragma once

#include "base/compiler.h"

#include <stdbool.h>

enum { UNSET_MARK = 0xcb, UNSET_LOWEST = 0xc0, UNSET_RANGE = 16, UNSET_WORD = 4 };

/* The ends of the range are never used: a sweep through all values meets one first, and shows itself as
 * data. */
enum { UNSET_KEYS = 11 * 12 * 12, NO_KEY = UNSET_KEYS };

/* Even keys are for packets, by their allocating stack; odd ones for frames. */
enum { KEYS_OF_A_KIND = UNSET_KEYS / 2 };

static inline unsigned key_of_packets(uint32_t stack_id)
{
    return stack_id % KEYS_OF_A_KIND * 2;
}

/* `index` is the function's in its copy's list of frames. */
static inline unsigned key_of_frames(uint32_t text_end, size_t index)
{
    return (text_end + index) % KEYS_OF_A_KIND * 2 + 1;
}

static inline bool key_is_of_frames(unsigned key)
{
    return key % 2;
}

static inline bool is_in_unset_range(uint8_t byte)
{
    return (uint8_t)(byte - UNSET_LOWEST) < UNSET_RANGE;
}

static inline uint32_t unset_word(unsigned key)
{
    static const uint8_t digits[] = {0xc1, 0xc2, 0xc3, 0xc4, 0xc5, 0xc6, 0xc7,
                                     0xc8, 0xc9, 0xcd, 0xce, 0xca, 0xcc};
    unsigned third = key % 11;
    unsigned second = key / 11 % 12;
    unsigned first = key / (11 * 12);
    second += second >= third;
    first += first >= second;
    return (uint32_t)UNSET_MARK << 24 | digits[third] << 16 | digits[second] << 8 | digits[first];
}

/* NO_KEY if no fill has this word. */
static inline unsigned unset_key(uint32_t word)
{
    enum { NONE = 99 };
    static const uint8_t places[UNSET_RANGE] = {NONE, 0, 1, 2, 3, 4, 5, 6, 7, 8, 11, NONE, 12, 9, 10, NONE};
    if ((word & 0xfff0f0f0) != ((uint32_t)UNSET_MARK << 24 | 0x010101 * UNSET_LOWEST))
        return NO_KEY;
    unsigned first = places[word & 15], second = places[word >> 8 & 15], third = places[word >> 16 & 15];
    if (first == NONE || second == NONE || third >= 11 || first == second || second == third)
        return NO_KEY;
    return ((first - (first > second)) * 12 + second - (second > third)) * 11 + third;
}

static inline uint64_t unset_pattern(unsigned key)
{
    return unset_word(key) * 0x100000001U;
}

enum use_kind { USE_NONE, USE_EQUALITY, USE_ORDER, USE_ADDRESS, USE_IN_CALL };
