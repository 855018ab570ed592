/* Reasons not to take the fill at its word. Each only ever keeps a report back, so the tables can be small
 * and lossy, and need no lock. Nothing here uses a register beyond SSE. */
#pragma once

#include "base/protocols/unset_fill.h"

/* A use has met data that looks partly like the fill. It will meet data that looks like a whole
 * word of it some day, so it needs more than that. `use_id` is the same in every run. */
void doubts_note_noise(uint32_t use_id);
bool doubts_is_noisy(uint32_t use_id);

/* The program stores `value` here. If the fill has that value too, the byte is no longer taken for unset: not
 * at this address, and not in any copy of a word from that origin. */
void doubts_note_byte(uintptr_t address, uint8_t value);
bool doubts_cover_byte(uintptr_t address, unsigned key);

/* The program may be setting some bits here, which can leave the fill as it was, or turn it into what looks
 * like a copy of another. */
void doubts_note_bits(uintptr_t address, size_t size);
bool doubts_cover_bits(unsigned key);
bool doubts_cover_copied_bits(unsigned key);

static inline uint32_t aligned_word_at(uintptr_t address)
{
    typedef uint32_t __attribute__((may_alias)) any_word;
    return *(const any_word *)round_down(address, UNSET_WORD);
}
