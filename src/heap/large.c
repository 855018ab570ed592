#include "heap/large.h"

#include "heap/pattern.h"
#include "heap/protection.h"
#include "heap/span.h"

bool large_take(size_t room, size_t alignment, struct slot *slot)
{
    /* No process has such addresses, and the sums below would wrap. */
    if ((room | alignment) >> ADDRESS_BITS)
        return false;
    struct slab_shape shape = {SINGLE_POOL, LAYOUT_LARGE, room + guards.both, guards.low, alignment};
    return pool_take(&shape, slot);
}

bool large_protect(const struct packet *packet)
{
    const struct slab *slab = packet->slab;
    if (slab->span->use == SPAN_SINGLE)
        protection_discard(slab->memory);
    return protection_forbid(slab->memory, BY_MPROTECT);
}

void large_give_back(const struct packet *packet)
{
    /* Memory that stays inaccessible is lost rather than handed out. */
    if (packet->seen.status.state != STATE_DROPPED || protection_allow(packet->slab->memory, BY_MPROTECT))
        pool_give_back((struct slot){packet->slot, packet->record});
}
