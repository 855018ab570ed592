#include "track/accesses/access.h"

#include "base/system/lock.h"
#include "heap/size_class.h"
#include "track/closed/closed_bytes.h"
#include "track/experiment/experiment.h"
#include "track/faults/fault.h"
#include "track/faults/hidden_bytes.h"
#include "track/faults/symptoms.h"
#include "track/pages/disarming.h"
#include "track/requests/pools.h"

#include <string.h>

size_t access_room_by_map(uintptr_t address)
{
    size_t room = packet_room_at(address);
    return unlikely(load_relaxed(&closed_bytes_exist)) ? closed_bytes_room(address, room) : room;
}

bool access_meets_closed_bytes(uintptr_t address, size_t length)
{
    return access_room_by_map(address) < smaller(length, packet_room_at(address));
}

/* An access that starts between two packets and runs into the second was meant for that one. */
static bool find_intended(uintptr_t address, size_t length, struct packet *packet)
{
    enum { FARTHEST_START = 256 };
    bool found = packet_near(address, packet);
    if (found && address <= packet_end(packet) && address >= packet->start && packet_is_live(packet))
        return true;
    struct packet above;
    bool is_in_payload = found && address - packet->start < packet->size;
    if (!is_in_payload && packet_at(address + smaller(length - 1, FARTHEST_START), &above) &&
        packet_is_live(&above) && above.start > address && above.start - address < length) {
        *packet = above;
        return true;
    }
    return found;
}

/* What the call writes would be found again, as damage, by a later check. */
static void excuse_damage(uintptr_t address, size_t length)
{
    struct packet packet;
    for (uintptr_t at = address; at - address < length && slab_at(at); at += MALLOC_ALIGNMENT / 2) {
        if (packet_at(at, &packet)) {
            packet_mark_reported(&packet);
            at = packet.slot + packet.slab->stride - MALLOC_ALIGNMENT / 2;
        }
    }
}

enum fault_news access_raise(struct call *call, enum access access, uintptr_t address, size_t length)
{
    struct finding finding = {.exact = true, .access = access, .address = address, .length = length};
    finding.access_size = call->name || length > WIDEST_VECTOR ? 0 : length;
    if (!locks_held && access_meets_closed_bytes(address, length)) {
        pools_describe_access(&finding, address + access_room_by_map(address), call);
        return fault_raise(&finding, call);
    }
    if (locks_held || !find_intended(finding.address, length, &finding.damage.packet))
        return FAULT_SUPPRESSED;
    const struct packet *packet = &finding.damage.packet;
    finding.kind = packet_is_freed(packet) ? FOUND_USE_AFTER_FREE : FOUND_OUT_OF_BOUNDS;
    /* The program's own store is told as the guard would tell it later. */
    if (!call->name && access == ACCESS_WRITE && packet_is_live(packet))
        finding.kind = address < packet->start ? FOUND_LOW_GUARD : FOUND_HIGH_GUARD;
    finding.fill = symptom_in_length(length);
    fault_prefer_damage(&finding);
    /* On pages of its own, the call's access traps as well, before or after this check. */
    if (packet_is_sampled(packet)) {
        disarm(packet);
    } else if (layout_is_paged(packet->slab->layout)) {
        if (packet->seen.status.reported)
            return FAULT_REPEATED;
        packet_mark_reported(packet);
    }
    if (access == ACCESS_WRITE)
        excuse_damage(finding.address, length);
    return fault_raise(&finding, call);
}

COLD void access_report(const char *call_name, enum access access, const void *pointer, size_t length)
{
    struct call call = {.name = call_name, .caller = CALLER_REGISTERS};
    uintptr_t address = (uintptr_t)pointer;
    bool is_closed = access_meets_closed_bytes(address, length);
    hidden_bytes_stay_shown = true;
    enum fault_news news = access_raise(&call, access, address, length);
    hidden_bytes_stay_shown = false;
    if (news == FAULT_SUPPRESSED && !is_closed)
        return;
    if (access == ACCESS_WRITE || is_closed)
        hidden_bytes_show(requested_range(address, length), access == ACCESS_WRITE);
    if (access == ACCESS_READ)
        hidden_bytes_show_behind(pointer);
}

void access_check_string_in_heap(const char *call_name, const char *string)
{
    /* The kernel could not read a watched page, so the watch ends here. */
    if (experiment_traps_reads())
        experiment_lift_trap(string, 0, NULL);
    size_t room = access_room(string);
    if (options.check_calls && !memchr(string, 0, room))
        access_report(call_name, ACCESS_READ, string, room + 1);
}
