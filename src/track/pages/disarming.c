#include "track/pages/disarming.h"

#include "base/system/lock.h"
#include "heap/paged.h"
#include "track/sampling/budget.h"

enum { COST_NANOSECONDS = 5000 };

THREAD_LOCAL const void *pointer_checked_later;

bool disarm(const struct packet *packet)
{
    if (!packet_is_sampled(packet) || packet->seen.status.disarmed || locks_held)
        return false;
    budget_charge(COST_NANOSECONDS);
    lock_take(LOCK_HEAP); /* under which a sampled packet is also closed when it is freed */
    bool is_done = record_is_still(packet->record, packet->seen) && paged_disarm(packet);
    lock_release(LOCK_HEAP);
    return is_done;
}
