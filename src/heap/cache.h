/* One thread's free slots, in bins by size class. Taking and putting need no lock. */
#pragma once

#include "heap/pool.h"

enum { CACHE_LOOKAHEAD = 3 };

struct bin {
    struct slot *slots; /* after CACHE_LOOKAHEAD empty ones */
    uint32_t count, capacity;
};

struct cache {
    /* A bin is filled with neighbouring slots. If brief packets have bins of their own, they leave no holes
     * among the lasting ones, which then stay close together. */
    uint8_t sets_brief_apart;
    struct bin bins[CLASS_COUNT][2];
    uint64_t allocations[CLASS_COUNT];
};

void cache_put_when_full(struct cache *cache, unsigned size_class, struct slot slot);

/* For slots that leave quarantine. */
void cache_return(struct cache *cache, const slot_word *slots, size_t count);

/* Gives every slot back to the pools. */
void cache_drain(struct cache *cache);

static ALWAYS_INLINE struct bin *cache_bin(struct cache *cache, size_t size_class, uint8_t is_brief)
{
    return &cache->bins[size_class][size_class <= FINE_CLASSES ? is_brief & cache->sets_brief_apart : 0];
}

/* The bin is not empty. */
static ALWAYS_INLINE struct slot cache_pop(struct cache *cache, size_t size_class, struct bin *bin)
{
    const struct slot *slot = &bin->slots[--bin->count];
    cache->allocations[size_class]++;
    const struct slot *later = slot - CACHE_LOOKAHEAD;
    __builtin_prefetch((const void *)later->address, 1);
    __builtin_prefetch((const void *)(later->address + size_class_stride(size_class) - 1), 1);
    __builtin_prefetch(later->record, 1);
    return *slot;
}

/* False when out of memory. */
bool cache_take(struct cache *cache, unsigned size_class, bool is_brief, struct slot *slot);

static ALWAYS_INLINE void cache_put(struct cache *cache, unsigned size_class, struct slot slot)
{
    struct bin *bin = &cache->bins[size_class][0];
    if (likely(bin->count < bin->capacity))
        bin->slots[bin->count++] = slot;
    else
        cache_put_when_full(cache, size_class, slot);
}

/* For a slot that was taken but never held a packet. */
static inline void cache_put_unused(struct cache *cache, unsigned size_class, struct slot slot)
{
    cache->allocations[size_class]--;
    cache_put(cache, size_class, slot);
}
