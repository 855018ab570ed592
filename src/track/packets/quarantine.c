#include "track/packets/quarantine.h"

#include "base/options/options.h"
#include "track/faults/fault.h"

enum { FIRST_CAPACITY = 64, LEAST_SHARE_DIVISOR = 16 };

size_t quarantine_shares[2];

void quarantine_divide_among(size_t threads)
{
    size_t whole = options.quarantine;
    for (int is_large = 0; is_large < 2; is_large++) {
        size_t in_all = is_large || threads < 2 || OPTION_WAS_GIVEN(quarantine) ? 2 * whole : whole;
        store_relaxed(&quarantine_shares[is_large],
                      larger(smaller(whole, in_all / larger(threads, 1)), whole / LEAST_SHARE_DIVISOR));
    }
}

bool quarantine_grow(struct quarantine *queue)
{
    size_t capacity = larger(2 * queue->capacity, FIRST_CAPACITY);
    struct waiting_slot *ring = metadata_allocate(capacity * sizeof *ring);
    if (!ring)
        return false;
    for (size_t i = queue->oldest; i != queue->newest; i++)
        ring[i & (capacity - 1)] = queue->ring[i & (queue->capacity - 1)];
    queue->ring = ring;
    queue->capacity = capacity;
    return true;
}

COLD void quarantine_report(uintptr_t slot, const char *call_name, const struct stack *stack)
{
    struct packet packet;
    if (packet_at(slot, &packet))
        fault_for_damage(&packet, &(struct call){.name = call_name, .stack = stack});
}

void quarantine_empty(struct quarantine *queue, struct cache *cache, struct call *call)
{
    while (queue->bytes)
        quarantine_evict(queue, cache, call->name, call_stack(call));
}
