#include "track/unset/excuses.h"

#include "base/containers/table.h"
#include "base/protocols/unset_fill.h"
#include "track/requests/closed_bytes.h"

/* So short that no two packets share one. */
enum { LINE = 16 };

struct excused_line {
    uint64_t hash;       /* of its address */
    uint64_t generation; /* of the memory that the bits were set for */
    uint64_t bytes;      /* a bit for each */
};

/* Written under LOCK_HIDDEN. */
static struct item_set lines;
static bool excused_keys[UNSET_KEYS];

static struct excused_line *line_at(uintptr_t address)
{
    return item_set_find(&lines, hash_step(0, address / LINE), NULL, NULL);
}

static void excuse_byte(uintptr_t address, unsigned key)
{
    store_relaxed(&excused_keys[key], true);
    struct excused_line *line = line_at(address);
    if (!line && (line = metadata_allocate(sizeof *line))) {
        line->hash = hash_step(0, address / LINE);
        item_set_add(&lines, line);
    }
    if (!line)
        return;
    uint64_t generation = closed_bytes_generation(address);
    store_relaxed(&line->bytes, (line->generation == generation ? line->bytes : 0) | 1U << address % LINE);
    store_relaxed(&line->generation, generation);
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
    for (uintptr_t at = range.begin, next; at < range.end && lines.count; at = next) {
        next = smaller(round_up(at + 1, LINE), range.end);
        struct excused_line *line = line_at(at);
        if (line)
            store_relaxed(&line->bytes, line->bytes & ~(((1U << (next - at)) - 1) << at % LINE));
    }
}

bool excuses_cover_byte(uintptr_t address)
{
    const struct excused_line *line = line_at(address);
    return line && load_relaxed(&line->bytes) >> address % LINE & 1 &&
           load_relaxed(&line->generation) == closed_bytes_generation(address);
}

bool excuses_cover_copies(unsigned key)
{
    return load_relaxed(&excused_keys[key]);
}
