#include "heap/cache.h"

#include "heap/pattern.h"
#include "heap/shortcut.h"

enum { BIN_BYTES = 32768, LEAST_CAPACITY = 4, MOST_CAPACITY = 512, BUSY_FROM = 8192 };
enum { MANY_SHARERS = 16, USES_OF_SLOT = 2 };

static size_t usual_capacity(unsigned size_class)
{
    return smaller(larger(BIN_BYTES / size_class_stride(size_class), LEAST_CAPACITY), MOST_CAPACITY);
}

/* Among many threads, a bin holds no more than its own thread has shown a need for. */
static size_t capacity_for(const struct bin *bin, unsigned size_class)
{
    size_t needed = load_relaxed(&heap_sharers) < MANY_SHARERS ? SIZE_MAX : bin->allocations / USES_OF_SLOT;
    return smaller(larger(needed, 2), usual_capacity(size_class));
}

/* A tiny class gets room for the runs of a whole slab. */
static bool make_room(struct bin *bin, unsigned size_class, size_t least)
{
    size_t before = bin->end - bin->begin;
    size_t capacity = smaller(larger(least, 2 * before), usual_capacity(size_class));
    if (least <= before || capacity == before)
        return true;
    struct run *runs = metadata_allocate(capacity * sizeof *runs);
    if (!runs)
        return false;
    size_t count = bin->top - bin->begin;
    for (size_t i = 0; i < count; i++)
        runs[i] = bin->begin[i];
    *bin = (struct bin){runs, runs + count, runs + capacity, bin->allocations};
    return true;
}

/* A busy bin takes all that a slab has, which keeps what is allocated together close in memory. */
static bool refill(const struct cache *cache, struct bin *bin, unsigned size_class)
{
    size_t stride = size_class_stride(size_class);
    bool is_busy = cache->separates_short_lived && size_class <= TINY_CLASSES &&
                   cache_allocations(cache, size_class) >= BUSY_FROM;
    size_t capacity = is_busy ? usual_capacity(size_class) : capacity_for(bin, size_class);
    if (!make_room(bin, size_class, capacity) && !bin->begin)
        return false;
    is_busy = is_busy && (size_t)(bin->end - bin->begin) >= capacity;
    capacity = smaller(capacity, bin->end - bin->begin);
    /* Packets are as aligned as their stride allows, which is what serves memalign. */
    struct slab_shape shape = {size_class, LAYOUT_SMALL, stride, guards.low,
                               smaller(stride & -stride, MOST_SLOT_ALIGNMENT)};
    size_t count = pool_take_runs(&shape, bin->begin, is_busy ? SIZE_MAX : capacity / 2);
    bin->top = bin->begin + count;
    return count != 0;
}

bool cache_take(struct cache *cache, unsigned size_class, bool is_short_lived, struct slot *slot)
{
    struct bin *bin = cache_bin(cache, size_class, is_short_lived);
    if (bin_is_empty(bin) && !refill(cache, bin, size_class))
        return false;
    *slot = bin_pop(bin, size_class_stride(size_class));
    return true;
}

void cache_put_when_full(struct cache *cache, unsigned size_class, struct slot slot)
{
    struct bin *bin = &cache->bins[size_class][0];
    if (!make_room(bin, size_class, larger(bin->end - bin->begin + 1, capacity_for(bin, size_class)))) {
        pool_give_back(slot);
        return;
    }
    /* The older half goes: the newer is still in the processor's cache. */
    size_t half = bin->top == bin->end ? (bin->top - bin->begin) / 2 : 0;
    if (half)
        pool_give_back_runs(bin->begin, half);
    bin->top -= half;
    for (struct run *run = bin->begin; run < bin->top; run++)
        *run = run[half];
    *bin->top++ = (struct run){1, slot};
}

void cache_return(struct cache *cache, const slot_word *slots, size_t count)
{
    cache->separates_short_lived = slots_go_by_address();
    if (cache->separates_short_lived) {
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
