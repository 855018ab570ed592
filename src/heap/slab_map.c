#include "heap/slab.h"

/* Mostly untouched, as are the leaves: only the pages for addresses in use cost memory. */
struct slab **slab_map[1 << (ADDRESS_BITS - LEAF_LOG)] SPARSE;

bool slab_map_prepare(struct range memory)
{
    if (memory.end >> ADDRESS_BITS)
        return false;
    for (size_t i = memory.begin >> LEAF_LOG; i <= (memory.end - 1) >> LEAF_LOG; i++) {
        struct slab **leaf = slab_map[i];
        if (!leaf && !(leaf = metadata_allocate_sparse(sizeof(void *) << (LEAF_LOG - UNIT_LOG))))
            return false;
        store_release(&slab_map[i], leaf);
    }
    return true;
}

void slab_map_set(struct range memory, struct slab *slab)
{
    for (uintptr_t address = memory.begin; address < memory.end; address += UNIT)
        store_release(&slab_map[address >> LEAF_LOG][(uint32_t)address >> UNIT_LOG], slab);
}
