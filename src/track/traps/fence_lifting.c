#include "track/traps/fence_lifting.h"

#include "base/system/lock.h"
#include "heap/paged.h"
#include "track/accesses/access.h"
#include "track/experiment/experiment.h"
#include "track/faults/fault.h"
#include "track/pages/disarming.h"

#include <sys/single_threaded.h>

enum { MOST_LIFTED = 64 };

/* Several threads may be in calls on one packet. A call that never returns keeps its entry for as long as
 * the packet lives. Under LOCK_STEP. */
static struct lifted {
    const struct record *record;
    uint64_t number;
    size_t calls;
} lifted[MOST_LIFTED];

static bool is_in_use(const struct lifted *entry)
{
    if (!entry->calls)
        return false;
    struct record record = record_read(entry->record);
    return record.status.state == STATE_LIVE && record.identity.number == entry->number;
}

static struct lifted *entry_of(const struct packet *packet)
{
    for (struct lifted *entry = lifted; entry < lifted + MOST_LIFTED; entry++)
        if (entry->record == packet->record && is_in_use(entry))
            return entry;
    return NULL;
}

static void count_call(const struct packet *packet)
{
    struct lifted *entry = entry_of(packet);
    for (size_t i = 0; i < MOST_LIFTED && !entry; i++)
        if (!is_in_use(&lifted[i]))
            *(entry = &lifted[i]) = (struct lifted){packet->record, packet->seen.identity.number, 0};
    if (entry)
        entry->calls++;
}

/* After a report, a packet is watched no more. */
static bool reaches_fence(const void *pointer, size_t length, struct packet *packet)
{
    uintptr_t address = (uintptr_t)pointer;
    return packet_at(address, packet) && packet->slab->layout == LAYOUT_WATCH_HIGH &&
           packet_is_live(packet) && !packet->seen.status.reported && !packet->seen.status.disarmed &&
           length > paged_fence(packet).begin - smaller(address, paged_fence(packet).begin);
}

bool fence_lift(const void *pointer, size_t length)
{
    struct packet packet;
    if (!fence_may_be_near(pointer) || !packet_at((uintptr_t)pointer, &packet))
        return false;
    if (experiment_traps_reads())
        return experiment_lift_trap(pointer, length, NULL);
    if ((length > access_room(pointer) || layout_is_watched(packet.slab->layout)) && disarm(&packet))
        return false;
    if (!reaches_fence(pointer, length, &packet))
        return false;
    if (locks_held)
        return protection_allow(paged_fence(&packet), BY_MPROTECT);
    uint64_t mask = lock_take_masked(LOCK_STEP);
    count_call(&packet);
    protection_allow(paged_fence(&packet), BY_MPROTECT);
    lock_release_masked(LOCK_STEP, mask);
    return true;
}

void fence_close(const struct packet *packet)
{
    if (!entry_of(packet) && record_is_still(packet->record, packet->seen))
        paged_arm(packet);
}

static NOINLINE void check_guard(const struct packet *packet, struct call *call)
{
    /* Another thread could have written it meanwhile. */
    struct finding finding = {.exact = __libc_single_threaded};
    if (!damage_explain(packet, &finding.damage))
        return;
    packet_mark_reported(packet);
    fault_describe_damage(&finding);
    fault_raise(&finding, call);
}

void fence_lower(const void *pointer, size_t length, const char *call_name)
{
    struct packet packet;
    if (experiment_traps_reads()) {
        experiment_lower_trap(pointer);
        return;
    }
    if (!reaches_fence(pointer, length, &packet))
        return;
    if (locks_held) {
        fence_close(&packet);
        return;
    }
    uint64_t mask = lock_take_masked(LOCK_STEP);
    struct lifted *entry = entry_of(&packet);
    if (entry)
        entry->calls--;
    fence_close(&packet);
    lock_release_masked(LOCK_STEP, mask);
    /* The call may have been one that closes the packet's pages. */
    if (!address_is_unreadable(packet.guarded.begin) && damage_check(&packet) == DAMAGED_HIGH_GUARD)
        check_guard(&packet, &(struct call){.name = call_name, .caller = CALLER_REGISTERS});
}
