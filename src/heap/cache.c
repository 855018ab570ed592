#include "heap/cache.h"

#include "heap/pattern.h"

enum { BIN_BYTES = 32768, LEAST_CAPACITY = 4, MOST_CAPACITY = 512, BUSY_FROM = 8192 };

static size_t usual_capacity(unsigned size_class)
{
    return smaller(larger(BIN_BYTES / size_class_stride(size_class), LEAST_CAPACITY), MOST_CAPACITY);
}

/* Only an empty bin may have to grow. */
static bool prepare(struct bin *bin, size_t capacity)
{
    if (bin->capacity >= capacity)
        return true;
    struct slot *slots = metadata_allocate((CACHE_LOOKAHEAD + capacity) * sizeof *slots);
    if (slots)
        *bin = (struct bin){slots + CACHE_LOOKAHEAD, 0, capacity};
    return slots != NULL;
}

/* A busy bin takes all that a slab has, which keeps what is allocated together in one place. */
static bool refill(const struct cache *cache, struct bin *bin, unsigned size_class)
{
    size_t stride = size_class_stride(size_class);
    size_t wanted = usual_capacity(size_class) / 2;
    if (cache->sets_brief_apart && size_class <= FINE_CLASSES &&
        cache->allocations[size_class] >= BUSY_FROM && prepare(bin, UNIT / stride))
        wanted = bin->capacity;
    if (!prepare(bin, usual_capacity(size_class)))
        return false;
    /* Packets are as aligned as their stride allows, which is what serves memalign. */
    struct slab_shape shape = {size_class, LAYOUT_SMALL, stride, guards.low,
                               smaller(stride & -stride, MOST_SLOT_ALIGNMENT)};
    bin->count = pool_take(&shape, bin->slots, wanted);
    return bin->count != 0;
}

bool cache_take(struct cache *cache, unsigned size_class, bool is_brief, struct slot *slot)
{
    struct bin *bin = cache_bin(cache, size_class, is_brief);
    if (unlikely(!bin->count) && !refill(cache, bin, size_class))
        return false;
    *slot = cache_pop(cache, size_class, bin);
    return true;
}

void cache_put_when_full(struct cache *cache, unsigned size_class, struct slot slot)
{
    struct bin *bin = &cache->bins[size_class][0];
    if (!prepare(bin, usual_capacity(size_class))) {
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
    cache->sets_brief_apart = slots_go_by_address();
    if (cache->sets_brief_apart) {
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
    for (unsigned size_class = 0; size_class < CLASS_COUNT; size_class++) {
        for (struct bin *bin = cache->bins[size_class];
             bin < cache->bins[size_class] + COUNT_OF(*cache->bins); bin++) {
            if (bin->count)
                pool_give_back(bin->slots, bin->count);
            bin->count = 0;
        }
    }
}
