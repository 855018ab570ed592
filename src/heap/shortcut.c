#include "heap/shortcut.h"

/* A packet that grows in place rewrites all its entries for each further unit. */
#define LONGEST_SERVED (64 * MIB)

struct shortcut shortcuts[1 << (32 - UNIT_LOG)] SPARSE;

static bool can_be_served(const struct slab *slab)
{
    return slab->slot_count == 1 ? slab->extent <= LONGEST_SERVED
                                 : slab->stride <= UINT16_MAX && slab->layout <= LAYOUT_PAGE_HIGH;
}

static bool serves(const struct shortcut *shortcut, const struct slab *slab)
{
    return load_acquire(&shortcut->extent) && shortcut->records == slab->records;
}

void shortcuts_add(struct slab *slab)
{
    size_t stride = slab->slot_count == 1 ? 0 : slab->stride;
    bool ends_at_fence = slab->layout >= LAYOUT_PAGE_HIGH;
    for (uintptr_t unit = slab->memory.begin; unit < slab->memory.end; unit += UNIT) {
        struct shortcut *shortcut = shortcut_for(unit);
        fetch_add(&shortcut->sharers, 1);
        if (shortcut->extent || !can_be_served(slab))
            continue;
        shortcut->first_packet = slab->first_slot + (ends_at_fence ? 0 : slab->lead);
        shortcut->records = slab->records;
        shortcut->reciprocal = stride ? ((uint64_t)1 << SHORTCUT_RECIPROCAL_LOG) / stride + 1 : 0;
        shortcut->size_high = 0;
        shortcut->to_fence = ends_at_fence && stride ? slab->lead : 0;
        shortcut->stride = stride ? stride : UINT16_MAX;
        store_release(&shortcut->extent, slab->first_slot + slab->extent - shortcut->first_packet);
    }
}

void shortcuts_remove(const struct slab *slab)
{
    for (uintptr_t unit = slab->memory.begin; unit < slab->memory.end; unit += UNIT) {
        struct shortcut *shortcut = shortcut_for(unit);
        if (serves(shortcut, slab))
            store_relaxed(&shortcut->extent, 0);
        fetch_add(&shortcut->sharers, -1);
    }
}

void shortcuts_share_for_good(uintptr_t address)
{
    enum { MORE_THAN_ANY_COUNT = 1 << 15 };
    __atomic_fetch_or(&shortcut_for(address)->sharers, MORE_THAN_ANY_COUNT, __ATOMIC_RELAXED);
}

void shortcuts_aim(const struct slab *slab, uintptr_t start)
{
    for (uintptr_t unit = slab->memory.begin; unit < slab->memory.end && can_be_served(slab); unit += UNIT) {
        struct shortcut *shortcut = shortcut_for(unit);
        if (!serves(shortcut, slab))
            continue;
        if (shortcut->first_packet == start && shortcut->size_high == slab->size_base >> SIZE_BITS)
            return;
        shortcut->first_packet = start;
        shortcut->size_high = slab->size_base >> SIZE_BITS;
    }
}
