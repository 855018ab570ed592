/* One thread's free slots, a bin for each size class. Taking and putting need no lock. */
#pragma once

#include "heap/pool.h"

struct bin {
    struct slot *slots;
    uint16_t count, capacity;
    uint32_t stride;
    uint64_t allocations;
};

struct cache {
    struct bin bins[CLASS_COUNT];
};

bool cache_refill(struct cache *cache, unsigned size_class);
void cache_put_when_full(struct cache *cache, unsigned size_class, struct slot slot);

/* Gives every slot back to the pools. */
void cache_drain(struct cache *cache);

/* False when out of memory. */
static ALWAYS_INLINE bool cache_take(struct cache *cache, unsigned size_class, struct slot *slot)
{
    struct bin *bin = &cache->bins[size_class];
    if (unlikely(!bin->count) && !cache_refill(cache, size_class))
        return false;
    *slot = bin->slots[--bin->count];
    bin->allocations++;
    return true;
}

static ALWAYS_INLINE void cache_put(struct cache *cache, unsigned size_class, struct slot slot)
{
    struct bin *bin = &cache->bins[size_class];
    if (likely(bin->count < bin->capacity))
        bin->slots[bin->count++] = slot;
    else
        cache_put_when_full(cache, size_class, slot);
}

/* For a slot that was taken but never held a packet. */
static inline void cache_put_unused(struct cache *cache, unsigned size_class, struct slot slot)
{
    cache->bins[size_class].allocations--;
    cache_put(cache, size_class, slot);
}
