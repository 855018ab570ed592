#include "track/unset/excuses.h"

#include "base/containers/table.h"
#include "base/protocols/unset_fill.h"
#include "track/closed/closed_bytes.h"

/* A line is so short that no two packets share one. */
enum { LINE = 16, STRETCH = 1024 };

struct excused_stretch {
    uint64_t hash;                        /* of its address */
    uint16_t bytes[STRETCH / LINE];       /* a bit for each */
    uint32_t generations[STRETCH / LINE]; /* of the memory that those were set for */
};

/* Written under LOCK_HIDDEN. */
static struct item_set stretches;
static bool excused_keys[UNSET_KEYS];

static struct excused_stretch *stretch_at(uintptr_t address)
{
    return item_set_find(&stretches, hash_step(0, address / STRETCH), NULL, NULL);
}

static void excuse_byte(uintptr_t address, unsigned key)
{
    store_relaxed(&excused_keys[key], true);
    struct excused_stretch *stretch = stretch_at(address);
    if (!stretch && (stretch = metadata_allocate(sizeof *stretch))) {
        stretch->hash = hash_step(0, address / STRETCH);
        item_set_add(&stretches, stretch);
    }
    if (!stretch)
        return;
    size_t line = address % STRETCH / LINE;
    uint32_t generation = closed_bytes_generation(address);
    store_relaxed(&stretch->bytes[line],
                  (stretch->generations[line] == generation ? stretch->bytes[line] : 0) |
                      1U << address % LINE);
    store_relaxed(&stretch->generations[line], generation);
}

void excuses_add(struct range range, unsigned own_key)
{
    typedef uint32_t __attribute__((aligned(1), may_alias)) unaligned_word;
    uint32_t own_word = own_key == NO_KEY ? 0 : unset_word(own_key);
    for (uintptr_t at = range.begin; at < range.end; at++) {
        uint8_t byte = *(const uint8_t *)at;
        if (!is_in_unset_range(byte))
            continue;
        unsigned key = byte == (uint8_t)(own_word >> at % UNSET_WORD * 8)
                           ? own_key
                           : unset_key(*(const unaligned_word *)round_down(at, UNSET_WORD));
        if (key != NO_KEY)
            excuse_byte(at, key);
        /* A copy need not be aligned. */
        key =
            range.end - at >= UNSET_WORD && at % UNSET_WORD ? unset_key(*(const unaligned_word *)at) : NO_KEY;
        if (key != NO_KEY)
            store_relaxed(&excused_keys[key], true);
    }
}

void excuses_remove(struct range range)
{
    for (uintptr_t at = range.begin, end; at < range.end && stretches.count; at = end) {
        end = smaller(round_up(at + 1, STRETCH), range.end);
        struct excused_stretch *stretch = stretch_at(at);
        for (uintptr_t next; stretch && at < end; at = next) {
            next = smaller(round_up(at + 1, LINE), end);
            uint16_t *bytes = &stretch->bytes[at % STRETCH / LINE];
            if (*bytes)
                store_relaxed(bytes, *bytes & ~(((1U << (next - at)) - 1) << at % LINE));
        }
    }
}

bool excuses_cover_byte(uintptr_t address)
{
    const struct excused_stretch *stretch = stretch_at(address);
    size_t line = address % STRETCH / LINE;
    return stretch && load_relaxed(&stretch->bytes[line]) >> address % LINE & 1 &&
           load_relaxed(&stretch->generations[line]) == (uint32_t)closed_bytes_generation(address);
}

bool excuses_cover_copies(unsigned key)
{
    return load_relaxed(&excused_keys[key]);
}
