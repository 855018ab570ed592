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

typedef uint64_t __attribute__((vector_size(LEAST_STRIDE), aligned(1), may_alias)) NAMED(piece);
#define PIECE_CHANGES(address) (*(const NAMED(piece) *)(address) ^ FREED_FILL)

/* Four overlapping loads cover most slots, as a loop over their length could not be foreseen. */
TARGET static ALWAYS_INLINE void NAMED(note_changes)(NAMED(piece) * changed, uintptr_t at, size_t stride)
{
    const size_t piece = sizeof *changed;
    size_t last = stride - piece;
    for (; last > 3 * piece; at += 3 * piece, last -= 3 * piece) {
        __builtin_prefetch((const void *)(at + 10 * CACHE_LINE));
        __builtin_prefetch((const void *)(at + 11 * CACHE_LINE));
        *changed |= PIECE_CHANGES(at) | PIECE_CHANGES(at + piece) | PIECE_CHANGES(at + 2 * piece);
    }
    size_t third = about_a_third(last);
    *changed |= PIECE_CHANGES(at) | PIECE_CHANGES(at + third) | PIECE_CHANGES(at + 2 * third) |
                PIECE_CHANGES(at + last);
}

TARGET static bool NAMED(still_freed)(const slot_word *slots, size_t count)
{
    enum { LOOKAHEAD = 48 };
    NAMED(piece) changed = {0};
    size_t lead = smaller(count, LOOKAHEAD);
    for (size_t i = 0; i < lead; i++)
        slot_word_prefetch(slots + i);
    const slot_word *slot = slots;
    for (; slot < slots + count - lead; slot++) {
        slot_word_prefetch(slot + LOOKAHEAD);
        NAMED(note_changes)(&changed, slot_word_address(*slot), slot_word_stride_at(slot));
    }
    for (; slot < slots + count; slot++)
        NAMED(note_changes)(&changed, slot_word_address(*slot), slot_word_stride_at(slot));
    return !(changed[0] | changed[1] | changed[2] | changed[3]);
}

/* Differences pile up in one vector, so a slot costs no branch on what it holds. */
TARGET static bool NAMED(sweep)(const struct slab *slab, size_t first, size_t end)
{
    NAMED(vector) changed = {0};
    NAMED(piece) freed_changed = {0};
    uint64_t low_changed = 0;
    const size_t stride = slab->stride;
    const size_t lead = slab->lead;
    uintptr_t slot = slab_slot(slab, first);
    for (size_t i = first; i < end; i++, slot += stride) {
        struct record record = record_read(&slab->records[i]);
        if (record.status.state == STATE_FREED)
            NAMED(note_changes)(&freed_changed, slot, stride);
        if (record.status.state != STATE_LIVE)
            continue;
        uint64_t pattern = guard_pattern(record.identity.number);
        size_t high = stride - lead - record.identity.size_above_base;
        if (unlikely(high > LEAST_STRIDE || lead > 8)) {
            low_changed |= !pattern_holds(slot, slot + lead, pattern);
            low_changed |= !pattern_holds(slot + stride - high, slot + stride, pattern);
            continue;
        }
        low_changed |= WORD_AT(slot) ^ pattern;
        for (size_t back = LEAST_STRIDE; back; back -= WIDTH)
            changed |= (VECTOR_AT(slot + stride - back) ^ pattern) &
                       *(const NAMED(vector) *)(zeroes_then_ones + WIDEST_VECTOR + high - back);
    }
    low_changed |= freed_changed[0] | freed_changed[1] | freed_changed[2] | freed_changed[3];
    return !low_changed && NAMED(is_zero)(&changed);
}

static const struct vector_loops NAMED(loops) = {NAMED(fill), NAMED(matches), NAMED(still_freed), NAMED(sweep)};

#undef PIECE_CHANGES
#undef VECTOR_AT
#undef WIDTH
#undef TARGET
#undef NAMED
