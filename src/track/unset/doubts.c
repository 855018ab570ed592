#include "track/unset/doubts.h"

enum { TABLE_LOG = 16, HAS_BIT_FIELDS = 1 << UNSET_WORD, IS_NEAR_BIT_FIELDS = 2 << UNSET_WORD };

static uint8_t noisy_uses[1 << TABLE_LOG] SPARSE;

/* By a hash of the address, a few more bits of that hash. */
static uint8_t set_bytes[1 << TABLE_LOG] SPARSE;

/* A bit for each byte of the word, and those two. */
static uint8_t doubted_keys[UNSET_KEYS];

static uint8_t *entry_for(uint8_t *table, uint64_t value)
{
    return &table[hash_step(0, value) >> (64 - TABLE_LOG)];
}

static uint8_t tag_of(uintptr_t address)
{
    return hash_step(0, address) >> (64 - TABLE_LOG - 8) | 1;
}

static void doubt_key(unsigned key, unsigned bits)
{
    if (key != NO_KEY && ~load_relaxed(&doubted_keys[key]) & bits)
        __atomic_or_fetch(&doubted_keys[key], bits, __ATOMIC_RELAXED);
}

void doubts_note_noise(uint32_t use_id)
{
    if (!doubts_is_noisy(use_id))
        store_relaxed(entry_for(noisy_uses, use_id), true);
}

bool doubts_is_noisy(uint32_t use_id)
{
    return load_relaxed(entry_for(noisy_uses, use_id));
}

void doubts_note_byte(uintptr_t address, uint8_t value)
{
    unsigned shift = address % UNSET_WORD * 8;
    store_relaxed(entry_for(set_bytes, address), tag_of(address));
    doubt_key(unset_key((aligned_word_at(address) & ~(0xffU << shift)) | (uint32_t)value << shift),
              1 << address % UNSET_WORD);
}

bool doubts_cover_byte(uintptr_t address, unsigned key)
{
    return load_relaxed(entry_for(set_bytes, address)) == tag_of(address) ||
           load_relaxed(&doubted_keys[key]) >> address % UNSET_WORD & 1;
}

static void doubt_bits_of(uint32_t word)
{
    unsigned key = unset_key(word);
    if (key == NO_KEY || doubts_cover_bits(key))
        return;
    for (unsigned shift = 0; shift < 8 * (UNSET_WORD - 1); shift += 8)
        for (uint32_t bits = 0; bits < UNSET_RANGE; bits++)
            doubt_key(unset_key(word ^ bits << shift), IS_NEAR_BIT_FIELDS);
    doubt_key(key, HAS_BIT_FIELDS);
}

void doubts_note_bits(uintptr_t address, size_t size)
{
    for (uintptr_t at = address; at < address + size; at++) {
        doubt_bits_of(aligned_word_at(at));
        if (size < UNSET_WORD && is_in_unset_range(*(const uint8_t *)at))
            doubts_note_byte(at, *(const uint8_t *)at);
    }
}

bool doubts_cover_bits(unsigned key)
{
    return load_relaxed(&doubted_keys[key]) & HAS_BIT_FIELDS;
}

bool doubts_cover_copied_bits(unsigned key)
{
    return load_relaxed(&doubted_keys[key]) & IS_NEAR_BIT_FIELDS;
}
