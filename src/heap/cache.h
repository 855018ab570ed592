/* One thread's free slots, in bins by size class. Taking and putting need no lock. */
#pragma once

#include "heap/pool.h"

struct bin {
    struct run *begin, *top, *end;
    uint64_t allocations;
};

struct cache {
    /* A bin is filled with neighbouring slots. If short-lived packets have bins of their own, they leave no
     * holes among the lasting ones, which then stay close together. */
    uint8_t separates_short_lived;
    struct bin bins[CLASS_COUNT][2];
};

void cache_put_when_full(struct cache *cache, unsigned size_class, struct slot slot);

/* For slots that leave quarantine. */
void cache_return(struct cache *cache, const slot_word *slots, size_t count);

/* Gives every slot back to the pools. */
void cache_drain(struct cache *cache);

static ALWAYS_INLINE struct bin *cache_bin(struct cache *cache, size_t size_class, uint8_t is_short_lived)
{
    struct bin *bin = computed_once(&cache->bins[size_class][0]);
    /* By a branch, so that the slot's cache miss need not wait for the stack. */
    if (size_class <= TINY_CLASSES && is_short_lived & cache->separates_short_lived) {
        compiler_barrier();
        bin++;
    }
    return computed_once(bin);
}

static inline uint64_t cache_allocations(const struct cache *cache, size_t size_class)
{
    const struct bin *bins = cache->bins[size_class];
    return load_relaxed(&bins[0].allocations) + load_relaxed(&bins[1].allocations);
}

/* For packets of this class that take no slot from a bin. */
static inline void cache_count(struct cache *cache, size_t size_class, int change)
{
    cache->bins[size_class]->allocations += change;
}

static ALWAYS_INLINE bool bin_is_empty(const struct bin *bin)
{
    return unlikely(bin->top == bin->begin);
}

/* The bin is not empty. */
static ALWAYS_INLINE struct slot bin_pop(struct bin *bin, size_t stride)
{
    struct run *run = bin->top - 1;
    struct slot slot = run_lowest(run, stride);
    bin->allocations++;
    run->free &= run->free - 1;
    /* Past the end of a run, the lines may be another thread's. */
    if (unlikely(!run->free)) {
        bin->top = run;
        if (run != bin->begin)
            slot_prefetch(run_lowest(run - 1, stride), stride);
        return slot;
    }
    __builtin_prefetch((const void *)(slot.address + 8 * CACHE_LINE), 1);
    __builtin_prefetch((const void *)(slot.address + 9 * CACHE_LINE), 1);
    /* Those two lines for each slot do not keep up with longer ones. */
    if (stride > 2 * CACHE_LINE)
        slot_prefetch(run_lowest(run, stride), stride);
    __builtin_prefetch((const void *)((uintptr_t)slot.record + 2 * CACHE_LINE), 1);
    return slot;
}

/* False when out of memory. */
bool cache_take(struct cache *cache, unsigned size_class, bool is_short_lived, struct slot *slot);

static ALWAYS_INLINE bool cache_has_room(const struct cache *cache, size_t size_class)
{
    return likely(cache->bins[size_class]->top != cache->bins[size_class]->end);
}

static ALWAYS_INLINE void cache_push(struct cache *cache, size_t size_class, struct slot slot)
{
    *cache->bins[size_class]->top++ = (struct run){1, slot};
}

static ALWAYS_INLINE void cache_put(struct cache *cache, unsigned size_class, struct slot slot)
{
    if (cache_has_room(cache, size_class))
        cache_push(cache, size_class, slot);
    else
        cache_put_when_full(cache, size_class, slot);
}

/* For a slot that was taken but never held a packet. */
static inline void cache_put_unused(struct cache *cache, unsigned size_class, struct slot slot)
{
    cache_count(cache, size_class, -1);
    cache_put(cache, size_class, slot);
}
