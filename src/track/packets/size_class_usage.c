#include "track/packets/size_class_usage.h"

#include "heap/pattern.h"
#include "heap/span.h"
#include "track/packets/thread.h"
#include "track/pages/disarming.h"

/* Leaves minus the number of live packets in `frees`. */
static bool measure_slab(struct slab *slab, void *rows)
{
    bool is_small = slab->layout == LAYOUT_SMALL;
    struct class_usage *row = (struct class_usage *)rows + (is_small ? slab->pool : 0);
    row->free_slots += layout_is_paged(slab->layout) ? 0 : slab->slot_count;
    for (size_t i = 0; i < slab->used_count; i++) {
        struct packet packet = packet_in(slab, i);
        if (!packet_is_live(&packet))
            continue;
        row->free_slots -= !layout_is_paged(slab->layout);
        /* A sampled packet counts where it would have been. */
        size_t needed = larger(packet.size, 1) + guards.both;
        bool has_class = packet_is_sampled(&packet) && needed <= LARGEST_SLOT;
        struct class_usage *own = has_class ? row + size_class_of(needed) : row;
        own->frees--;
        own->requested_bytes += packet.size;
    }
    return true;
}

void size_class_usage_measure(struct class_usage rows[CLASS_COUNT])
{
    for (unsigned i = 0; i < CLASS_COUNT; i++) {
        struct pool_usage usage = pool_usage(i);
        rows[i] = (struct class_usage){
            .slot_size = size_class_stride(i), .locks = usage.locks, .waits = usage.waits};
    }
    lock_take(LOCK_HEAP);
    slabs_visit(measure_slab, rows);
    lock_release(LOCK_HEAP);
    uint64_t in_classes = 0;
    for (const struct thread *thread = threads_first(); thread; thread = thread->next) {
        for (unsigned i = 1; i < CLASS_COUNT; i++) {
            uint64_t allocations = cache_allocations(&thread->cache, i);
            rows[i].allocations += allocations;
            in_classes += allocations;
        }
    }
    rows[0].allocations = larger(counters_totals().mallocs, in_classes) - in_classes;
    for (unsigned i = 0; i < CLASS_COUNT; i++)
        rows[i].frees = larger(rows[i].allocations, -rows[i].frees) + rows[i].frees;
}
