/* Freed small packets wait here, filled, and are checked before their slots are used again. Each thread has
 * a queue of its own. */
#pragma once

#include "heap/cache.h"
#include "heap/pattern.h"
#include "track/call.h"

struct quarantine {
    slot_word *ring;
    size_t mask;           /* the ring's capacity, less one */
    size_t oldest, newest; /* never wrapped */
    size_t bytes;
    size_t most_bytes; /* up to which a slot can be added without a look at the ring or the share */
};

void quarantine_divide_among(size_t threads);

void quarantine_add_and_evict(struct quarantine *queue, struct cache *cache, slot_word slot,
                              struct call *call);

static ALWAYS_INLINE bool quarantine_has_room(const struct quarantine *queue, size_t stride)
{
    return likely(queue->bytes + stride <= queue->most_bytes);
}

static ALWAYS_INLINE void quarantine_push(struct quarantine *queue, uintptr_t slot, size_t stride)
{
    queue->bytes += stride;
    queue->ring[queue->newest++ & queue->mask] = slot_word_of(slot, stride);
}

/* When memory runs out. */
void quarantine_empty(struct quarantine *queue, struct cache *cache, struct call *call);
