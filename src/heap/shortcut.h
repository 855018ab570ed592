/* The way from an address to its record, for free and the checked calls: one load, and no cache miss on a
 * descriptor.
 *
 * Units that lie a multiple of 4 GiB apart share an entry, which serves the first slab to ask for it.
 * Where there is no shortcut, slab_at has the answer. */
#pragma once

#include "heap/pattern.h"

enum { SHORTCUT_RECIPROCAL_LOG = 36 };

/* `extent` is written last and read first, so that what goes with it is never another slab's. */
struct shortcut {
    uintptr_t first_packet; /* or the first slot, where packets end at a fence */
    struct record *records;
    uint32_t extent;     /* 0 while it serves no slab */
    uint32_t reciprocal; /* 0 with one slot, and the stride is then UINT16_MAX */
    uint16_t size_high;  /* with one slot, the bits of its packet's size that a record has no room for */
    uint16_t to_fence;   /* where packets end at a fence, from their slot to that; else 0 */
    uint16_t stride;
    uint16_t sharers; /* the slabs that have a unit here */
};

extern INTERNAL struct shortcut shortcuts[1 << (32 - UNIT_LOG)];

static ALWAYS_INLINE struct shortcut *shortcut_for(uintptr_t address)
{
    return computed_once(&shortcuts[(uint32_t)address >> UNIT_LOG]);
}

static ALWAYS_INLINE size_t shortcut_index(const struct shortcut *shortcut, size_t offset)
{
    return offset * shortcut->reciprocal >> SHORTCUT_RECIPROCAL_LOG;
}

/* Finds the last packet that could start at or before `address`, and how far back that is. */
static ALWAYS_INLINE bool shortcut_follow(const struct shortcut *shortcut, uintptr_t address,
                                          struct record **record, size_t *inside)
{
    size_t extent = load_acquire(&shortcut->extent);
    size_t offset = address - shortcut->first_packet;
    if (offset >= extent)
        return false;
    size_t index = shortcut_index(shortcut, offset);
    *inside = computed_once(offset - index * shortcut->stride);
    *record = &shortcut->records[index];
    return true;
}

/* False only if no slab is there. */
static ALWAYS_INLINE bool shortcut_is_shared(const struct shortcut *shortcut)
{
    return load_loosely(&shortcut->sharers);
}

/* The slab of a small slot, and the slot's index. NULL if the slab is gone, which takes two threads that free
 * one packet at the same instant. */
static ALWAYS_INLINE struct slab *slot_word_slab(slot_word slot, size_t *index)
{
    uintptr_t address = slot_word_address(slot);
    const struct shortcut *shortcut = shortcut_for(slot);
    size_t extent = load_acquire(&shortcut->extent);
    size_t offset = address + guards.low - shortcut->first_packet;
    if (unlikely(offset >= extent) || unlikely(shortcut->stride != slot_word_stride(slot)))
        return small_slab_with_slot(address, index);
    *index = shortcut_index(shortcut, offset);
    return (struct slab *)((char *)shortcut->records - offsetof(struct slab, records));
}

/* Both need LOCK_HEAP. */
void shortcuts_add(struct slab *slab);
void shortcuts_remove(const struct slab *slab);

/* From now on, lookups must take it that a slab may lie at this address. */
void shortcuts_share_for_good(uintptr_t address);

/* For a slab of one slot, by the thread that makes its packet. */
void shortcuts_aim(const struct slab *slab, uintptr_t start);
