/* The body of each set of vector loops. The includer defines WIDTH, TARGET and NAMED. */

typedef uint64_t __attribute__((vector_size(WIDTH), aligned(1), may_alias)) NAMED(vector);
#define VECTOR_AT(address) (*(NAMED(vector) *)(address))

TARGET static ALWAYS_INLINE bool NAMED(is_zero)(const NAMED(vector) * vector)
{
    uint64_t any = 0;
    for (size_t i = 0; i < WIDTH / sizeof any; i++)
        any |= (*vector)[i];
    return !any;
}

/* The first and last vectors overlap the others, which are aligned. */
TARGET static void NAMED(fill)(uintptr_t begin, uintptr_t end, uint64_t pattern)
{
    NAMED(vector) wide = (NAMED(vector)){0} + pattern;
    VECTOR_AT(begin) = VECTOR_AT(end - WIDTH) = wide;
    for (uintptr_t at = round_up(begin + 1, WIDTH); at < end - WIDTH; at += WIDTH)
        VECTOR_AT(at) = wide;
}

TARGET static bool NAMED(matches)(uintptr_t begin, uintptr_t end, uint64_t pattern)
{
    NAMED(vector) changed = (VECTOR_AT(begin) ^ pattern) | (VECTOR_AT(end - WIDTH) ^ pattern);
    for (uintptr_t at = round_up(begin + 1, WIDTH); at < end - WIDTH; at += WIDTH)
        changed |= VECTOR_AT(at) ^ pattern;
    return NAMED(is_zero)(&changed);
}

/* Most slots take one round of overlapping loads, as a loop over their length could not be foreseen. */
TARGET static bool NAMED(still_freed)(const slot_word *slots, size_t count)
{
    enum { LOOKAHEAD = 24, PIECE = WIDTH < LEAST_STRIDE ? WIDTH : LEAST_STRIDE, ROUND = 128 };
    typedef uint64_t __attribute__((vector_size(PIECE), aligned(1), may_alias)) piece;
    piece changed = {0};
    for (size_t i = 0; i < count + LOOKAHEAD; i++) {
        if (i < count) {
            __builtin_prefetch((const void *)slot_word_address(slots[i]));
            __builtin_prefetch((const void *)(slot_word_address(slots[i]) + slot_word_stride(slots[i]) - 1));
        }
        if (i < LOOKAHEAD)
            continue;
        uintptr_t at = slot_word_address(slots[i - LOOKAHEAD]);
        uintptr_t last = at + slot_word_stride(slots[i - LOOKAHEAD]) - PIECE;
        do {
#pragma GCC unroll 8
            for (size_t offset = 0; offset < ROUND; offset += PIECE)
                changed |= *(const piece *)smaller(at + offset, last) ^ FREED_FILL;
        } while ((at += ROUND) < last + PIECE);
    }
    uint64_t any = 0;
    for (size_t i = 0; i < PIECE / sizeof any; i++)
        any |= changed[i];
    return !any;
}

/* Differences pile up in one vector, so a slot costs no branch on what it holds. */
TARGET static bool NAMED(sweep)(const struct slab *slab, size_t first, size_t end)
{
    enum { WINDOW = WIDTH > LEAST_STRIDE ? WIDTH : LEAST_STRIDE };
    NAMED(vector) changed = {0};
    uint64_t low_changed = 0;
    const size_t stride = slab->stride;
    const size_t lead = slab->lead;
    uintptr_t slot = slab_slot(slab, first);
    for (size_t i = first; i < end; i++, slot += stride) {
        struct record record = record_read(&slab->records[i]);
        bool live = record.status.state == STATE_LIVE;
        if (!live && record.status.state != STATE_FREED)
            continue;
        uint64_t pattern = live ? guard_pattern(record.identity.number) : FREED_FILL;
        size_t high = stride - (live ? lead + record.identity.size_above_base : 0);
        if (unlikely(high > WINDOW || lead > 8)) {
            low_changed |= !pattern_holds(slot, slot + lead, pattern);
            low_changed |= !pattern_holds(slot + stride - high, slot + stride, pattern);
            continue;
        }
        low_changed |= WORD_AT(slot) ^ pattern;
        for (size_t back = WINDOW; back; back -= WIDTH)
            changed |= (VECTOR_AT(slot + stride - back) ^ pattern) &
                       VECTOR_AT(zeroes_then_ones + WIDEST_VECTOR + high - back);
    }
    return !low_changed && NAMED(is_zero)(&changed);
}

static const struct vector_loops NAMED(loops) = {NAMED(fill), NAMED(matches), NAMED(still_freed), NAMED(sweep)};

#undef VECTOR_AT
#undef WIDTH
#undef TARGET
#undef NAMED
