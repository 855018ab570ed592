/* Pools of slabs with one shape, and their free slots. These functions take LOCK_HEAP themselves. */
#pragma once

#include "heap/size_class.h"
#include "heap/slab.h"

enum {
    MOST_POOLED_PAGES = 8,
    FIRST_PAGED_POOL = CLASS_COUNT,
    SINGLE_POOL = 0, /* slabs of one slot, made to measure; no size class is 0 */
    POOL_COUNT = FIRST_PAGED_POOL + LAYOUT_COUNT * (MOST_POOLED_PAGES + 1),
};

struct slab_shape {
    unsigned pool;
    enum layout layout;
    size_t stride, lead;
    size_t alignment; /* of the address `lead` bytes into the first slot */
};

struct slot {
    uintptr_t address;
    struct record *record;
};

/* Asks for the lines that may be in another processor's cache, or in none. */
static ALWAYS_INLINE void slot_prefetch(struct slot slot, size_t stride)
{
    __builtin_prefetch(slot.record, 1);
    size_t third = about_a_third(stride);
    __builtin_prefetch((const void *)slot.address, 1);
    __builtin_prefetch((const void *)(slot.address + third), 1);
    __builtin_prefetch((const void *)(slot.address + 2 * third), 1);
    __builtin_prefetch((const void *)(slot.address + stride - LEAST_GUARD), 1);
}

/* Free slots among 64 neighbours in one slab. */
struct run {
    uint64_t free; /* a bit each, and never 0 */
    struct slot first;
};

static ALWAYS_INLINE struct slot run_lowest(const struct run *run, size_t stride)
{
    size_t index = computed_once((unsigned)__builtin_ctzl(run->free));
    return (struct slot){run->first.address + index * stride, run->first.record + index};
}

/* Set once the small slabs have outgrown the processor's caches. */
extern INTERNAL bool heap_is_large;

/* The threads that allocate. */
extern INTERNAL size_t heap_sharers;

/* Whether slots that leave quarantine go back to their slabs, which hand them out by address. Used again in
 * the order of their freeing, they scatter what the program allocates together. But in a small heap, threads
 * lose more by meeting in the slabs. */
static inline bool slots_go_by_address(void)
{
    return load_relaxed(&heap_is_large) || load_relaxed(&heap_sharers) == 1;
}

/* Gives runs with up to `most` slots in all, the lowest address last. Returns how many: 0 when out of
 * memory. */
size_t pool_take_runs(const struct slab_shape *shape, struct run *runs, size_t most);
void pool_give_back_runs(const struct run *runs, size_t count);

bool pool_take(const struct slab_shape *shape, struct slot *slot);
void pool_give_back(struct slot slot);
void pool_give_back_small(const slot_word *slots, size_t count);

struct pool_usage {
    uint64_t locks, waits;
};
struct pool_usage pool_usage(unsigned pool);
