/* A slab is a run of equal slots, or one large packet. Any address leads to its slab in two loads. */
#pragma once

#include "base/system/arch.h"
#include "base/system/mapping.h"
#include "heap/record.h"
#include "heap/size_class.h"

/* Slabs are made of whole units. */
enum { UNIT_LOG = 16, UNIT = 1 << UNIT_LOG, LEAF_LOG = 32, RECIPROCAL_LOG = 40 };

enum layout {
    LAYOUT_SMALL, /* low guard, packet, high guard to the slot's end */
    LAYOUT_LARGE,
    LAYOUT_PAGE_LOW, /* from here on, a protected page touches the packet */
    LAYOUT_WATCH_LOW,
    LAYOUT_PAGE_HIGH,  /* from here on, where the packet starts depends on its size */
    LAYOUT_PAGE_EXACT, /* the packet gives up its alignment, to end right at the page */
    LAYOUT_WATCH_HIGH,
    LAYOUT_COUNT,
};

struct slab {
    uintptr_t first_slot;
    size_t extent;       /* of all slots */
    uint64_t reciprocal; /* of the stride; 0 with one slot */
    size_t stride;
    size_t lead;      /* from a slot to its packet; in the HIGH layouts, to its fence */
    size_t size_base; /* what a record's size is added to; 0 unless there is one slot */
    uint16_t layout;
    uint16_t pool; /* for a small slab, its size class */
    uint32_t slot_count;

    /* The rest changes, under LOCK_HEAP. */
    uint32_t free_count;
    uint32_t noted_from;  /* the free_count at which it must move to another list of its pool */
    uint64_t *free_slots; /* a bit each */
    uint32_t used_count;  /* slots from here on have never been handed out */
    bool is_offered;      /* its pool may hand out its free slots */
    bool is_locked;       /* by locked_slabs.h */
    struct range memory;
    struct span *span;
    struct slab *next, *previous;
    size_t first_mark; /* this and the next are the leak scan's */
    bool is_all_readable;
    _Alignas(16) struct record records[];
};

extern INTERNAL struct slab **slab_map[1 << (ADDRESS_BITS - LEAF_LOG)];

static ALWAYS_INLINE struct slab *slab_at(uintptr_t address)
{
    if (unlikely(address >> LEAF_LOG >= COUNT_OF(slab_map)))
        return NULL;
    struct slab **leaf = load_acquire(&slab_map[address >> LEAF_LOG]);
    return leaf ? load_acquire(&leaf[(uint32_t)address >> UNIT_LOG]) : NULL;
}

/* `offset` counts from the first slot and is less than the extent. */
static ALWAYS_INLINE size_t slab_index(const struct slab *slab, size_t offset)
{
    return offset * slab->reciprocal >> RECIPROCAL_LOG;
}

static ALWAYS_INLINE uintptr_t slab_slot(const struct slab *slab, size_t index)
{
    return slab->first_slot + index * slab->stride;
}

/* The slab of small slots that has one at `address`, and that slot's index; or NULL. */
static ALWAYS_INLINE struct slab *small_slab_with_slot(uintptr_t address, size_t *index)
{
    struct slab *slab = slab_at(address);
    if (unlikely(!slab || slab->layout != LAYOUT_SMALL))
        return NULL;
    size_t offset = address - slab->first_slot;
    *index = slab_index(slab, offset);
    return likely(offset < slab->extent && *index * slab->stride == offset) ? slab : NULL;
}

/* A small slot in one word: its stride lies above the ADDRESS_BITS. */
typedef uintptr_t slot_word;

static ALWAYS_INLINE slot_word slot_word_of(uintptr_t address, size_t stride)
{
    return address | stride << ADDRESS_BITS;
}

static ALWAYS_INLINE uintptr_t slot_word_address(slot_word slot)
{
    return slot & ADDRESS_MASK;
}

static ALWAYS_INLINE size_t slot_word_stride(slot_word slot)
{
    return slot >> ADDRESS_BITS;
}

/* A load of its own costs less than a copy and a shift. */
static ALWAYS_INLINE size_t slot_word_stride_at(const slot_word *slot)
{
    typedef uint16_t __attribute__((may_alias)) quarter;
    return ((const quarter *)slot)[ADDRESS_BITS / 16];
}

static ALWAYS_INLINE void slot_word_prefetch(const slot_word *slot)
{
    enum { FOR_READING = 0, INTO_SECOND_LEVEL = 2 };
    const char *begin = (const char *)slot_word_address(*slot);
    size_t stride = slot_word_stride_at(slot);
    __builtin_prefetch(begin + stride - 1, FOR_READING, INTO_SECOND_LEVEL);
    __builtin_prefetch(begin, FOR_READING, INTO_SECOND_LEVEL);
    __builtin_prefetch(begin + stride / 2, FOR_READING, INTO_SECOND_LEVEL);
}

static inline bool layout_is_paged(enum layout layout)
{
    return layout >= LAYOUT_PAGE_LOW;
}

static inline bool layout_is_watched(enum layout layout)
{
    return layout == LAYOUT_WATCH_LOW || layout == LAYOUT_WATCH_HIGH;
}

/* These need LOCK_HEAP. The first makes sure that the second cannot fail for this memory. */
bool slab_map_prepare(struct range memory);
void slab_map_set(struct range memory, struct slab *slab);
