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

bool sampler_look(struct sampler *sampler, const struct stack *stack);

static ALWAYS_INLINE bool sampler_must_look(struct sampler *sampler, const struct stack *stack)
{
    return unlikely(--sampler->countdown < 0) ||
           unlikely(load_loosely(&stack->sampling.rank) < sampler->threshold);
}

/* Whether the packet should be offered to sampler_take. This chooses nothing, so anything may come between.
 */
static ALWAYS_INLINE bool sampler_wants(struct sampler *sampler, const struct stack *stack)
{
    return sampler_must_look(sampler, stack) && sampler_look(sampler, stack);
}

struct slot;

/* False if this packet is not chosen, or cannot be served; then it keeps plain guards. */
bool sampler_take(struct sampler *sampler, const struct stack *stack, size_t size, size_t alignment,
                  struct slot *slot);

/* For a sampled packet that has been freed. */
void sampler_note_freed(const struct packet *packet);
