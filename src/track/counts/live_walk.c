#include "track/counts/live_walk.h"

#include "base/system/lock.h"
#include "heap/span.h"

/* Empty after the last one. */
static struct range lowest_span_from(uintptr_t address)
{
    struct range lowest = {0};
    lock_take(LOCK_HEAP);
    for (const struct span *span = spans_first(); span; span = span->next)
        if (span->memory.begin >= address && (!lowest.end || span->memory.begin < lowest.begin))
            lowest = span->memory;
    lock_release(LOCK_HEAP);
    return lowest;
}

/* The slab may be destroyed and made anew under us. That is safe, as a descriptor is never unmapped and is
 * only reused with the same number of records. */
static size_t walk_slab(struct slab *slab, void (*visit)(const struct packet *packet, void *context),
                        void *context)
{
    size_t used = load_relaxed(&slab->used_count);
    size_t page = page_size();
    size_t live_bytes = 0;
    for (size_t i = 0; i < used; i++) {
        struct record record = record_read(&slab->records[i]);
        if (record.status.state != STATE_LIVE)
            continue;
        struct packet packet = packet_as(slab, i, record);
        if (record_is_still(&slab->records[i], record)) {
            visit(&packet, context);
            live_bytes += round_up(packet.size, page);
        }
    }
    return used * sizeof(struct record) + (slab->layout == LAYOUT_SMALL ? used * slab->stride : live_bytes);
}

size_t live_walk(void (*visit)(const struct packet *packet, void *context), void *context)
{
    size_t footprint = 0;
    for (struct range span = {0}; (span = lowest_span_from(span.end)).end;) {
        for (uintptr_t unit = span.begin; unit < span.end; unit += UNIT) {
            struct slab *slab = slab_at(unit);
            if (slab && load_relaxed(&slab->memory.begin) == unit)
                footprint += walk_slab(slab, visit, context);
        }
    }
    return footprint;
}
