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
                              const char *call_name, const struct stack *stack);

static ALWAYS_INLINE void quarantine_add(struct quarantine *queue, struct cache *cache, uintptr_t slot,
                                         size_t stride, const char *call_name, const struct stack *stack)
{
    if (likely((queue->bytes += stride) <= queue->most_bytes))
        queue->ring[queue->newest++ & queue->mask] = slot_word_of(slot, stride);
    else
        quarantine_add_and_evict(queue, cache, slot_word_of(slot, stride), call_name, stack);
}

/* When memory runs out. */
void quarantine_empty(struct quarantine *queue, struct cache *cache, struct call *call);
