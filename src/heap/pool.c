#include "heap/pool.h"

#include "base/options/options.h"
#include "base/system/lock.h"
#include "heap/locked_slabs.h"
#include "heap/shortcut.h"
#include "heap/span.h"

#include <string.h>

#define IDLE_BYTES_KEPT (64 * MIB)
#define LARGE_HEAP (10 * MIB) /* beyond the quarantine */

/* Room before the first slot: a short underflow stays in the slab, and so does a vector that ends in it. */
enum { SLAB_MARGIN = 64, LEAST_SLOTS = 7, HELD_BACK_SHARE = 3 };

struct pool {
    struct slab *partial; /* with free slots and used ones */
    struct slab *empty;   /* kept until their units are needed, so that old packets are still known */
    struct slab *spare;   /* descriptors with no memory */
    struct pool_usage usage;
};

static struct pool pools[POOL_COUNT] SPARSE;
static size_t empty_bytes, small_bytes;

bool heap_is_large;
size_t heap_sharers;

static size_t slab_size(const struct slab *slab)
{
    return slab->memory.end - slab->memory.begin;
}

/* A list is a ring, known by its first slab. */
static void append(struct slab **list, struct slab *slab)
{
    if (!*list)
        *list = slab->previous = slab;
    slab->next = *list;
    slab->previous = (*list)->previous;
    slab->previous->next = slab->next->previous = slab;
}

static void push(struct slab **list, struct slab *slab)
{
    append(list, slab);
    *list = slab;
}

static struct slab *unlink_from(struct slab **list, struct slab *slab)
{
    slab->previous->next = slab->next;
    slab->next->previous = slab->previous;
    if (*list == slab)
        *list = slab->next == slab ? NULL : slab->next;
    return slab;
}

static void destroy(struct slab *slab)
{
    small_bytes -= slab->layout == LAYOUT_SMALL ? slab_size(slab) : 0;
    shortcuts_remove(slab);
    locked_slabs_note_destroyed(slab);
    slab_map_set(slab->memory, NULL);
    spans_give_back(slab->span, slab->memory);
    memset(slab->records, 0, slab->used_count * sizeof(struct record));
    push(&pools[slab->pool].spare, slab);
}

static void destroy_empty_slabs(void)
{
    for (unsigned i = 0; i < FIRST_PAGED_POOL && empty_bytes; i++) {
        while (pools[i].empty) {
            empty_bytes -= slab_size(pools[i].empty);
            destroy(unlink_from(&pools[i].empty, pools[i].empty));
        }
    }
}

static uintptr_t take_units(size_t units, enum span_use use, struct span **span)
{
    if (use == SPAN_DENSE && empty_bytes >= MIB)
        destroy_empty_slabs();
    for (bool trimmed = false;;) {
        uintptr_t begin = spans_take(units, use, span);
        if (begin)
            return begin;
        if (spans_grow(units, use))
            continue;
        if (trimmed)
            return 0;
        destroy_empty_slabs();
        spans_trim(0);
        trimmed = true;
    }
}

static struct slab *new_descriptor(struct pool *pool, size_t record_count)
{
    if (pool->spare)
        return unlink_from(&pool->spare, pool->spare);
    /* What a lookup reads of the descriptor lies in one line. */
    size_t bitmap_size = round_up(record_count, 8 * CACHE_LINE) / 8;
    char *memory = metadata_allocate(
        bitmap_size + round_up(sizeof(struct slab) + record_count * sizeof(struct record), CACHE_LINE));
    if (!memory)
        return NULL;
    struct slab *slab = (struct slab *)(memory + bitmap_size);
    slab->free_slots = (uint64_t *)memory;
    return slab;
}

static struct slab *create(const struct slab_shape *shape)
{
    bool single = shape->pool == SINGLE_POOL;
    size_t margin = layout_is_paged(shape->layout) ? 0 : SLAB_MARGIN;
    size_t before_slots = round_up(margin + shape->lead, shape->alignment) - shape->lead;
    size_t realignment = larger(shape->alignment, UNIT) - UNIT;
    size_t size = round_up(before_slots + realignment + shape->stride * (single ? 1 : LEAST_SLOTS), UNIT);
    size_t slot_count = single ? 1 : (size - before_slots) / shape->stride;

    struct span *span;
    uintptr_t begin =
        take_units(size / UNIT, shape->layout == LAYOUT_SMALL ? SPAN_DENSE : SPAN_SPARSE, &span);
    if (!begin)
        return NULL;
    struct range memory = {begin, begin + size};
    struct slab *slab = new_descriptor(&pools[shape->pool], slot_count);
    if (!slab) {
        spans_give_back(span, memory);
        return NULL;
    }
    uintptr_t first_slot = round_up(begin + margin + shape->lead, shape->alignment) - shape->lead;
    size_t stride = shape->layout == LAYOUT_LARGE ? memory.end - first_slot : shape->stride;
    *slab = (struct slab){
        .first_slot = first_slot,
        .extent = stride * slot_count,
        .reciprocal = single ? 0 : ((uint64_t)1 << RECIPROCAL_LOG) / stride + 1,
        .stride = stride,
        .lead = shape->lead,
        .layout = shape->layout,
        .pool = shape->pool,
        .slot_count = slot_count,
        .free_count = slot_count,
        .free_slots = slab->free_slots,
        .memory = memory,
        .span = span,
    };
    for (size_t first = 0; first < slot_count; first += 64)
        slab->free_slots[first / 64] = UINT64_MAX >> (64 - smaller(slot_count - first, 64));
    /* So that rewritten code also notices a stray into a slot that was never used. */
    if (options.check_accesses && !layout_is_paged(shape->layout))
        pattern_write(single ? first_slot - margin : memory.begin, single ? first_slot : memory.end,
                      FREED_FILL);
    slab_map_set(memory, slab);
    shortcuts_add(slab);
    locked_slabs_note_created(slab);
    small_bytes += shape->layout == LAYOUT_SMALL ? size : 0;
    if (small_bytes >= LARGE_HEAP + options.quarantine && !heap_is_large)
        store_relaxed(&heap_is_large, true);
    return slab;
}

/* Longer slots share few cache lines, and gain more from being used again while they are warm. */
static bool wants_long_runs(const struct slab *slab)
{
    return slab->layout == LAYOUT_SMALL && slab->stride <= TINY_LIMIT && slots_go_by_address();
}

/* The longer a slab waits for its turn, the more of its slots come free. */
static void offer(struct slab *slab)
{
    slab->is_offered = true;
    slab->noted_from = slab->slot_count;
    (wants_long_runs(slab) ? append : push)(&pools[slab->pool].partial, slab);
}

/* A few stray slots are not worth handing out while memory can be had. */
static void withdraw(struct slab *slab)
{
    slab->is_offered = false;
    slab->noted_from = wants_long_runs(slab) ? slab->slot_count / HELD_BACK_SHARE + 1 : 1;
    unlink_from(&pools[slab->pool].partial, slab);
}

static bool offer_if_held_back(struct slab *slab, void *unused)
{
    (void)unused;
    if (slab->free_count && !slab->is_offered && slab->free_count < slab->slot_count)
        offer(slab);
    return true;
}

static struct slab *slab_with_room(const struct slab_shape *shape)
{
    struct pool *pool = &pools[shape->pool];
    if (pool->partial)
        return pool->partial;
    struct slab *slab = pool->empty ? unlink_from(&pool->empty, pool->empty) : NULL;
    if (slab)
        empty_bytes -= slab_size(slab);
    else if (!(slab = create(shape)))
        slabs_visit(offer_if_held_back, NULL);
    if (slab)
        offer(slab);
    return pool->partial;
}

static void lock_for(struct pool *pool)
{
    bool waited = lock_take(LOCK_HEAP);
    pool->usage.locks++;
    pool->usage.waits += waited;
}

static uint64_t lowest_bits(uint64_t bits, size_t most)
{
    if (most >= 64)
        return bits;
    uint64_t rest = bits;
    for (; most && rest; most--)
        rest &= rest - 1;
    return bits ^ rest;
}

static size_t take_lowest(struct slab *slab, struct run *runs, size_t wanted)
{
    size_t count = 0;
    slab->free_count -= wanted;
    for (size_t first = 0; wanted; first += 64) {
        uint64_t bits = lowest_bits(slab->free_slots[first / 64], wanted);
        if (!bits)
            continue;
        slab->free_slots[first / 64] ^= bits;
        slab->used_count = larger(slab->used_count, first + 64 - __builtin_clzl(bits));
        runs[count++] = (struct run){bits, {slab_slot(slab, first), &slab->records[first]}};
        wanted -= __builtin_popcountl(bits);
    }
    for (size_t i = 0; i < count / 2; i++) {
        struct run low = runs[i];
        runs[i] = runs[count - 1 - i];
        runs[count - 1 - i] = low;
    }
    return count;
}

size_t pool_take_runs(const struct slab_shape *shape, struct run *runs, size_t most)
{
    lock_for(&pools[shape->pool]);
    struct slab *slab = slab_with_room(shape);
    size_t count = slab ? take_lowest(slab, runs, smaller(most, slab->free_count)) : 0;
    if (count && !slab->free_count)
        withdraw(slab);
    lock_release(LOCK_HEAP);
    return count;
}

bool pool_take(const struct slab_shape *shape, struct slot *slot)
{
    struct run run;
    if (!pool_take_runs(shape, &run, 1))
        return false;
    *slot = run_lowest(&run, shape->stride);
    return true;
}

static NOINLINE void note_more_free(struct slab *slab)
{
    struct pool *pool = &pools[slab->pool];
    if (slab->pool == SINGLE_POOL) {
        destroy(slab);
        return;
    }
    if (!slab->is_offered)
        offer(slab);
    /* Paged slabs keep their protections, so they are never destroyed. */
    if (slab->free_count == slab->slot_count && slab->layout == LAYOUT_SMALL) {
        push(&pool->empty, unlink_from(&pool->partial, slab));
        empty_bytes += slab_size(slab);
    }
}

static ALWAYS_INLINE void give_back(struct slab *slab, size_t index)
{
    uint64_t *word = &slab->free_slots[index / 64];
    uint64_t with_slot = *word | (uint64_t)1 << index % 64;
    /* Only two threads that free one packet at the same instant bring a slot twice. */
    if (unlikely(with_slot == *word))
        return;
    *word = with_slot;
    if (unlikely(++slab->free_count >= slab->noted_from))
        note_more_free(slab);
}

static void trim_and_unlock(unsigned pool)
{
    bool crowded = empty_bytes > IDLE_BYTES_KEPT;
    if (crowded)
        destroy_empty_slabs();
    if (crowded || pool == SINGLE_POOL)
        spans_trim(IDLE_BYTES_KEPT);
    lock_release(LOCK_HEAP);
}

void pool_give_back_runs(const struct run *runs, size_t count)
{
    const struct slab *first = slab_at(runs->first.address);
    unsigned pool = first ? first->pool : SINGLE_POOL;
    lock_for(&pools[pool]);
    for (const struct run *run = runs; run < runs + count; run++) {
        struct slab *slab = slab_at(run->first.address);
        if (unlikely(!slab || (size_t)(run->first.record - slab->records) >= slab->slot_count))
            continue;
        for (uint64_t bits = run->free; bits; bits &= bits - 1)
            give_back(slab, run->first.record - slab->records + __builtin_ctzl(bits));
    }
    trim_and_unlock(pool);
}

void pool_give_back(struct slot slot)
{
    pool_give_back_runs(&(struct run){1, slot}, 1);
}

void pool_give_back_small(const slot_word *slots, size_t count)
{
    unsigned pool = size_class_of(slot_word_stride(slots[0]));
    lock_for(&pools[pool]);
    for (const slot_word *slot = slots; slot < slots + count; slot++) {
        size_t index;
        struct slab *slab = slot_word_slab(*slot, &index);
        if (likely(slab))
            give_back(slab, index);
    }
    trim_and_unlock(pool);
}

struct pool_usage pool_usage(unsigned pool)
{
    lock_take(LOCK_HEAP);
    struct pool_usage usage = pools[pool].usage;
    lock_release(LOCK_HEAP);
    return usage;
}
