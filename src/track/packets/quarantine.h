/* Freed small packets wait here, filled, and are checked before their slots are used again. Each thread has
 * a queue of its own. */
#pragma once

#include "heap/cache.h"
#include "heap/pattern.h"
#include "track/call.h"

enum { QUARANTINE_LOOKAHEAD = 8 };

/* The second of each pair lies above the ADDRESS_BITS of the first. */
struct waiting_slot {
    uintptr_t address_and_stride;
    uintptr_t record_and_class;
};

struct quarantine {
    struct waiting_slot *ring;
    size_t capacity;       /* a power of two, or 0 */
    size_t oldest, newest; /* never wrapped */
    size_t bytes;
};

/* What one queue may hold, by heap_is_large. */
extern INTERNAL size_t quarantine_shares[2];
void quarantine_divide_among(size_t threads);

/* False when out of memory. */
bool quarantine_grow(struct quarantine *queue);

/* Reports the write to a freed slot that `call` has come upon. */
void quarantine_report(uintptr_t slot, const char *call_name, const struct stack *stack);

static ALWAYS_INLINE void quarantine_evict(struct quarantine *queue, struct cache *cache,
                                           const char *call_name, const struct stack *stack)
{
    size_t mask = queue->capacity - 1;
    struct waiting_slot waiting = queue->ring[queue->oldest & mask];
    struct waiting_slot later = queue->ring[(queue->oldest++ + QUARANTINE_LOOKAHEAD) & mask];
    uintptr_t later_address = later.address_and_stride & ADDRESS_MASK;
    __builtin_prefetch((const void *)later_address, 1);
    __builtin_prefetch((const void *)(later_address + (later.address_and_stride >> ADDRESS_BITS) - 1), 1);
    __builtin_prefetch((const void *)(later.record_and_class & ADDRESS_MASK), 1);

    struct slot slot = {waiting.address_and_stride & ADDRESS_MASK,
                        (struct record *)(waiting.record_and_class & ADDRESS_MASK)};
    size_t stride = waiting.address_and_stride >> ADDRESS_BITS;
    queue->bytes -= stride;
    if (unlikely(!pairs_hold(slot.address, stride, FREED_FILL)))
        quarantine_report(slot.address, call_name, stack);
    cache_return(cache, waiting.record_and_class >> ADDRESS_BITS, slot);
}

static ALWAYS_INLINE void quarantine_add(struct quarantine *queue, struct cache *cache,
                                         const struct slab *slab, struct slot slot, const char *call_name,
                                         const struct stack *stack)
{
    if (unlikely(queue->newest - queue->oldest == queue->capacity) && !quarantine_grow(queue)) {
        cache_put(cache, slab->pool, slot);
        return;
    }
    queue->ring[queue->newest++ & (queue->capacity - 1)] =
        (struct waiting_slot){slot.address | slab->stride << ADDRESS_BITS,
                              (uintptr_t)slot.record | (uintptr_t)slab->pool << ADDRESS_BITS};
    queue->bytes += slab->stride;
    while (queue->bytes > load_relaxed(&quarantine_shares[load_relaxed(&heap_is_large)]))
        quarantine_evict(queue, cache, call_name, stack);
}

/* When memory runs out. */
void quarantine_empty(struct quarantine *queue, struct cache *cache, struct call *call);
