#include "track/packets/quarantine.h"

#include "base/options/options.h"
#include "heap/shortcut.h"
#include "track/counts/numbers.h"
#include "track/faults/fault.h"

enum { FIRST_CAPACITY = 64, LEAST_SHARE_DIVISOR = 16, VERY_MANY_THREADS = 256 };

/* Slots leave in batches, whose cache misses overlap. So a queue runs over its share by up to one batch. */
enum { MOST_BATCH_BYTES = 128 * 1024, BATCHES_IN_SHARE = 16 };

/* What one queue may hold, by heap_is_large. */
static size_t shares[2];

void quarantine_divide_among(size_t threads)
{
    store_relaxed(&heap_sharers, threads);
    size_t whole = options.quarantine;
    size_t least =
        whole / LEAST_SHARE_DIVISOR / (threads > VERY_MANY_THREADS && !OPTION_WAS_GIVEN(quarantine) ? 2 : 1);
    for (int is_large = 0; is_large < 2; is_large++) {
        size_t in_all = is_large && !OPTION_WAS_GIVEN(quarantine) ? 2 * whole : whole;
        store_relaxed(&shares[is_large], larger(smaller(whole, in_all / larger(threads, 1)), least));
    }
}

static size_t room_in(const struct quarantine *queue)
{
    return queue->ring ? queue->mask + 1 - (queue->newest - queue->oldest) : 0;
}

static bool grow(struct quarantine *queue)
{
    size_t capacity = larger(2 * (queue->mask + 1), FIRST_CAPACITY);
    slot_word *ring = metadata_allocate(capacity * sizeof *ring);
    if (!ring)
        return false;
    for (size_t i = queue->oldest; i != queue->newest; i++)
        ring[i & (capacity - 1)] = queue->ring[i & queue->mask];
    queue->ring = ring;
    queue->mask = capacity - 1;
    return true;
}

static COLD void report_changed(const slot_word *slots, size_t count, struct call *call)
{
    struct packet packet;
    for (const slot_word *slot = slots; slot < slots + count; slot++)
        if (!vector_loops.still_freed(slot, 1) && packet_at(slot_word_address(*slot), &packet))
            fault_for_damage(&packet, call);
}

static void let_go(const slot_word *slots, size_t count, struct cache *cache, struct call *call)
{
    if (unlikely(!vector_loops.still_freed(slots, count)))
        report_changed(slots, count, call);
    cache_return(cache, slots, count);
}

static void evict_down_to(size_t bytes_kept, struct quarantine *queue, struct cache *cache, struct call *call)
{
    while (queue->bytes > bytes_kept) {
        const slot_word *first = queue->ring + (queue->oldest & queue->mask);
        size_t before_wrap = queue->ring + queue->mask + 1 - first;
        size_t count = 0;
        size_t bytes = queue->bytes;
        while (bytes > bytes_kept && count < before_wrap)
            bytes -= slot_word_stride(first[count++]);
        queue->bytes = bytes;
        queue->oldest += count;
        let_go(first, count, cache, call);
    }
}

/* The last few frees of each batch stand for all. A packet's age counts the allocations since its own. */
static void note_lifetimes(const struct quarantine *queue)
{
    enum { LOOKED_AT = 8, SHORT_LIFE = 1024 };
    uint64_t now = load_relaxed(&numbers.last);
    for (size_t back = 1; back <= smaller(queue->newest - queue->oldest, LOOKED_AT); back++) {
        size_t index;
        const struct slab *slab = slot_word_slab(queue->ring[(queue->newest - back) & queue->mask], &index);
        if (!slab)
            continue;
        struct record record = record_read(&slab->records[index]);
        struct stack *stack = depot_stack(record.status.allocating_stack);
        bool is_short_lived = now - record.identity.number < SHORT_LIFE * load_relaxed(&heap_sharers);
        if (load_relaxed(&stack->is_short_lived) != is_short_lived)
            store_relaxed(&stack->is_short_lived, is_short_lived);
    }
}

void quarantine_add_and_evict(struct quarantine *queue, struct cache *cache, slot_word slot,
                              struct call *call)
{
    if (room_in(queue) || grow(queue))
        quarantine_push(queue, slot_word_address(slot), slot_word_stride(slot));
    else
        let_go(&slot, 1, cache, call);
    if (cache->separates_short_lived)
        note_lifetimes(queue);
    size_t share = load_relaxed(&shares[load_relaxed(&heap_is_large)]);
    evict_down_to(share, queue, cache, call);
    size_t batch = smaller(share / BATCHES_IN_SHARE, MOST_BATCH_BYTES);
    queue->most_bytes = queue->bytes + smaller(room_in(queue) * LEAST_STRIDE, batch);
}

void quarantine_empty(struct quarantine *queue, struct cache *cache, struct call *call)
{
    evict_down_to(0, queue, cache, call);
    queue->most_bytes = 0;
}
