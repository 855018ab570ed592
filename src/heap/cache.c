#include "heap/cache.h"

#include "heap/pattern.h"
#include "heap/shortcut.h"

enum { BIN_BYTES = 32768, LEAST_CAPACITY = 4, MOST_CAPACITY = 512, BUSY_FROM = 8192 };

static size_t usual_capacity(unsigned size_class)
{
    return smaller(larger(BIN_BYTES / size_class_stride(size_class), LEAST_CAPACITY), MOST_CAPACITY);
}

/* A fine class gets room for the runs of a whole slab. */
static bool prepare(struct bin *bin, unsigned size_class)
{
    if (bin->begin)
        return true;
    struct run *runs = metadata_allocate(usual_capacity(size_class) * sizeof *runs);
    if (runs)
        *bin = (struct bin){runs, runs, runs + usual_capacity(size_class), bin->allocations};
    return runs != NULL;
}

/* A busy bin takes all that a slab has, which keeps what is allocated together in one place. */
static bool refill(const struct cache *cache, struct bin *bin, unsigned size_class)
{
    size_t stride = size_class_stride(size_class);
    bool is_busy = cache->sets_brief_apart && size_class <= FINE_CLASSES &&
                   cache_allocations(cache, size_class) >= BUSY_FROM;
    if (!prepare(bin, size_class))
        return false;
    /* Packets are as aligned as their stride allows, which is what serves memalign. */
    struct slab_shape shape = {size_class, LAYOUT_SMALL, stride, guards.low,
                               smaller(stride & -stride, MOST_SLOT_ALIGNMENT)};
    size_t count = pool_take_runs(&shape, bin->begin, is_busy ? SIZE_MAX : usual_capacity(size_class) / 2);
    bin->top = bin->begin + count;
    return count != 0;
}

bool cache_take(struct cache *cache, unsigned size_class, bool is_brief, struct slot *slot)
{
    struct bin *bin = cache_bin(cache, size_class, is_brief);
    if (bin_is_empty(bin) && !refill(cache, bin, size_class))
        return false;
    *slot = bin_pop(bin, size_class_stride(size_class));
    return true;
}

void cache_put_when_full(struct cache *cache, unsigned size_class, struct slot slot)
{
    struct bin *bin = &cache->bins[size_class][0];
    if (!prepare(bin, size_class)) {
        pool_give_back(slot);
        return;
    }
    /* The older half goes: the newer is still in the processor's cache. */
    size_t half = (bin->top - bin->begin) / 2;
    if (half)
        pool_give_back_runs(bin->begin, half);
    bin->top -= half;
    for (struct run *run = bin->begin; run < bin->top; run++)
        *run = run[half];
    *bin->top++ = (struct run){1, slot};
}

void cache_return(struct cache *cache, const slot_word *slots, size_t count)
{
    cache->sets_brief_apart = slots_go_by_address();
    if (cache->sets_brief_apart) {
        pool_give_back_small(slots, count);
        return;
    }
    for (size_t i = 0; i < count; i++) {
        size_t index;
        struct slab *slab = slot_word_slab(slots[i], &index);
        if (unlikely(!slab))
            continue;
        struct slot slot = {slot_word_address(slots[i]), &slab->records[index]};
        __builtin_prefetch(slot.record, 1);
        cache_put(cache, size_class_of(slot_word_stride(slots[i])), slot);
    }
}

void cache_drain(struct cache *cache)
{
    for (unsigned size_class = 0; size_class < CLASS_COUNT; size_class++) {
        for (struct bin *bin = cache->bins[size_class];
             bin < cache->bins[size_class] + COUNT_OF(*cache->bins); bin++) {
            if (!bin_is_empty(bin))
                pool_give_back_runs(bin->begin, bin->top - bin->begin);
            bin->top = bin->begin;
        }
    }
}
