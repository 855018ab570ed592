/* Where the guard byte may stand in for the program's data: in memory that is writable, and that no other
 * process and no file would see change. */
#pragma once

#include "heap/packet.h"

/* The record of the live packet whose slot holds the address, or NULL. Each request asks this several times,
 * and packet_at works out much more. */
static ALWAYS_INLINE struct record *live_record_at(uintptr_t address, struct range *contents)
{
    struct slab *slab = slab_at(address);
    if (!slab || address - slab->first_slot >= slab->extent)
        return NULL;
    size_t index = slab_index(slab, address - slab->first_slot);
    struct record *record = &slab->records[index];
    if ((union status){.word = load_acquire(&record->status.word)}.state != STATE_LIVE)
        return NULL;
    contents->begin =
        layout_is_paged(slab->layout) ? packet_in(slab, index).start : slab_slot(slab, index) + slab->lead;
    contents->end = contents->begin + slab->size_base + size_in(record);
    return record;
}

/* Takes the next part off `rest`, and is true if that part is such memory. Needs LOCK_HIDDEN. */
bool closable_take_part(struct range *rest, struct range *part);

/* The mappings in this range have changed. Needs LOCK_HIDDEN. */
void closable_forget(struct range range);

/* From now on, not even a packet is taken to be writable. */
void closable_distrust_heap(void);
