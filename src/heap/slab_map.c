#include "heap/size_class.h"
#include "heap/slab.h"

/* Mostly untouched, as are the leaves: only the pages for addresses in use cost memory. */
struct unit *slab_map[1 << (ADDRESS_BITS - LEAF_LOG)] SPARSE;

bool slab_map_prepare(struct range memory)
{
    if (memory.end >> ADDRESS_BITS)
        return false;
    for (size_t i = memory.begin >> LEAF_LOG; i <= (memory.end - 1) >> LEAF_LOG; i++) {
        struct unit *leaf = slab_map[i];
        if (!leaf && !(leaf = metadata_allocate_sparse(sizeof *leaf << (LEAF_LOG - UNIT_LOG))))
            return false;
        store_release(&slab_map[i], leaf);
    }
    return true;
}

void slab_map_set(struct range memory, struct slab *slab)
{
    bool is_plain = slab && slab->layout == LAYOUT_SMALL && slab->lead == LEAST_GUARD &&
                    memory.end - memory.begin == UNIT;
    for (uintptr_t address = memory.begin; address < memory.end; address += UNIT) {
        struct unit *unit = &slab_map[address >> LEAF_LOG][(uint32_t)address >> UNIT_LOG];
        unit->stride = is_plain ? slab->stride : 0;
        unit->reciprocal = is_plain ? ((uint64_t)1 << 32) / slab->stride + 1 : 0;
        unit->first_packet = is_plain ? slab->first_slot + slab->lead - address : 0;
        store_release(&unit->slab, slab);
    }
}
