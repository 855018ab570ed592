#include "track/pages/disarming.h"

#include "base/system/lock.h"
#include "heap/paged.h"
#include "heap/span.h"
#include "track/sampling/budget.h"

enum { COST_NANOSECONDS = 5000 };

THREAD_LOCAL const void *pointer_checked_later;

/* By enum disarm_choice: whether there may be anything to do. */
static bool any_is_armed[2];

void disarming_note_armed(enum layout layout)
{
    store_relaxed(&any_is_armed[DISARM_ALL], true);
    if (layout_is_watched(layout))
        store_relaxed(&any_is_armed[DISARM_WATCHED], true);
}

/* Needs LOCK_HEAP, under which a sampled packet is also closed when it is freed. */
static bool disarm_locked(const struct packet *packet)
{
    budget_charge(COST_NANOSECONDS);
    return !packet->seen.status.disarmed && record_is_still(packet->record, packet->seen) &&
           paged_disarm(packet);
}

bool disarm(const struct packet *packet)
{
    if (!packet_is_sampled(packet) || packet->seen.status.disarmed || locks_held)
        return false;
    lock_take(LOCK_HEAP);
    bool is_done = disarm_locked(packet);
    lock_release(LOCK_HEAP);
    return is_done;
}

static bool disarm_slab(struct slab *slab, void *choice)
{
    bool is_chosen = *(enum disarm_choice *)choice == DISARM_ALL ? layout_is_paged(slab->layout)
                                                                 : layout_is_watched(slab->layout);
    for (size_t i = 0; is_chosen && i < slab->used_count; i++) {
        struct record record = record_read(&slab->records[i]);
        if (record.status.state == STATE_LIVE && !record.status.disarmed) {
            struct packet packet = packet_as(slab, i, record);
            disarm_locked(&packet);
        }
    }
    return true;
}

void disarm_live_packets(enum disarm_choice choice)
{
    if (locks_held || !__atomic_exchange_n(&any_is_armed[choice], false, __ATOMIC_RELAXED))
        return;
    lock_take(LOCK_HEAP);
    slabs_visit_sparse(disarm_slab, &choice);
    lock_release(LOCK_HEAP);
}
