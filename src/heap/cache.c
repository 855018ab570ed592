#include "heap/cache.h"

#include "heap/pattern.h"

enum { BIN_BYTES = 32768, LEAST_CAPACITY = 4, MOST_CAPACITY = 512 };

static bool prepare(struct bin *bin, unsigned size_class)
{
    if (bin->slots)
        return true;
    bin->stride = size_class_stride(size_class);
    size_t capacity = smaller(larger(BIN_BYTES / bin->stride, LEAST_CAPACITY), MOST_CAPACITY);
    bin->slots = metadata_allocate(capacity * sizeof *bin->slots);
    bin->capacity = bin->slots ? capacity : 0;
    return bin->slots != NULL;
}

bool cache_refill(struct cache *cache, unsigned size_class)
{
    struct bin *bin = &cache->bins[size_class];
    if (!prepare(bin, size_class))
        return false;
    /* Packets are as aligned as their stride allows, which is what serves memalign. */
    size_t alignment = smaller(bin->stride & -bin->stride, MOST_SLOT_ALIGNMENT);
    struct slab_shape shape = {size_class, LAYOUT_SMALL, bin->stride, guards.low, alignment};
    bin->count = pool_take(&shape, bin->slots, bin->capacity / 2);
    return bin->count != 0;
}

void cache_put_when_full(struct cache *cache, unsigned size_class, struct slot slot)
{
    struct bin *bin = &cache->bins[size_class];
    if (!prepare(bin, size_class)) {
        pool_give_back(&slot, 1);
        return;
    }
    /* The older half goes: the newer is still in the processor's cache. */
    size_t half = bin->count / 2;
    if (half)
        pool_give_back(bin->slots, half);
    bin->count -= half;
    for (size_t i = 0; i < bin->count; i++)
        bin->slots[i] = bin->slots[i + half];
    bin->slots[bin->count++] = slot;
}

void cache_return(struct cache *cache, const slot_word *slots, size_t count)
{
    if (load_relaxed(&heap_is_large)) {
        pool_give_back_small(slots, count);
        return;
    }
    for (size_t i = 0; i < count; i++) {
        size_t index;
        struct slab *slab = slot_word_slab(slots[i], &index);
        if (likely(slab))
            cache_put(cache, slab->pool, (struct slot){slab_slot(slab, index), &slab->records[index]});
    }
}

void cache_drain(struct cache *cache)
{
    for (struct bin *bin = cache->bins; bin < cache->bins + CLASS_COUNT; bin++) {
        if (bin->count)
            pool_give_back(bin->slots, bin->count);
        bin->count = 0;
    }
}
