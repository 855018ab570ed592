/* One thread's free slots, a bin for each size class. Taking and putting need no lock. */
#pragma once

#include "heap/pool.h"

enum { CACHE_LOOKAHEAD = 3 };

struct bin {
    struct slot *slots;
    uint16_t count, capacity, stride;
    uint64_t allocations;
};

struct cache {
    struct bin bins[CLASS_COUNT];
};

bool cache_refill(struct cache *cache, unsigned size_class);
void cache_put_when_full(struct cache *cache, unsigned size_class, struct slot slot);

/* For slots that leave quarantine. Used again in that order, the slots of a large heap would scatter what
 * the program allocates together. So there they go by way of their slabs, which hand them out by address. */
void cache_return(struct cache *cache, const slot_word *slots, size_t count);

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
    struct slot later = bin->slots[bin->count > CACHE_LOOKAHEAD ? bin->count - CACHE_LOOKAHEAD : 0];
    __builtin_prefetch((const void *)later.address, 1);
    __builtin_prefetch((const void *)(later.address + bin->stride - 1), 1);
    __builtin_prefetch(later.record, 1);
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
