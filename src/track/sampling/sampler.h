/* Chooses the packets that SAMPLE puts on pages of their own. */
#pragma once

#include "heap/packet.h"
#include "stack/depot.h"

/* One thread's. All zeroes is a new one. */
struct sampler {
    int32_t countdown;          /* allocations until the next tick */
    uint32_t threshold;         /* the ranks below it get a closer look */
    uint32_t interval, counted; /* both in allocations */
    int64_t counted_since;
};

/* Whether the packet should be offered to sampler_take. */
static ALWAYS_INLINE bool sampler_must_look(struct sampler *sampler, const struct stack *stack)
{
    return unlikely(--sampler->countdown < 0) || unlikely(load_loosely(&stack->rank) < sampler->threshold);
}

struct slot;

/* False if this packet is not chosen, or cannot be served; then it keeps plain guards. */
bool sampler_take(struct sampler *sampler, const struct stack *allocating, size_t size, size_t alignment,
                  struct slot *slot);

/* For a sampled packet that has been freed. */
void sampler_note_freed(const struct packet *packet);
