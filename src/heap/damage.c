#include "heap/damage.h"

#include "heap/pattern.h"
#include "heap/readable.h"
#include "heap/span.h"

/* How far an overflow is followed back through memory that has no pattern to show it. */
#define LONGEST_GAP (4 * MIB)

enum { SWEEP_BATCH = 256, EDGE = 2 /* bytes looked at, in case one was rewritten with its own value */ };

bool heap_may_have_closed_pages;

static uint64_t pattern_of(const struct packet *packet)
{
    return packet_is_live(packet) ? guard_pattern(packet->seen.identity.number) : FREED_FILL;
}

static bool has_patterns(const struct packet *packet)
{
    if (!packet_is_live(packet))
        return packet->seen.status.state == STATE_FREED && heap_is_readable(packet->guarded);
    struct range high = {packet_end(packet), packet->guarded.end};
    /* Whoever asks for whole pages may protect the last one, and our guard with it, by any means. */
    return heap_is_readable((struct range){packet->guarded.begin, packet->start}) &&
           (packet_alignment(packet) < page_size() ? heap_is_readable(high) : range_is_readable(high));
}

enum damaged_part damage_check(const struct packet *packet)
{
    if (!has_patterns(packet))
        return DAMAGED_NOWHERE;
    uint64_t pattern = pattern_of(packet);
    enum damaged_part part = DAMAGED_NOWHERE;
    if (!packet_is_live(packet))
        part = pattern_holds(packet->guarded.begin, packet->guarded.end, pattern) ? part : DAMAGED_FILL;
    else if (!pattern_holds(packet_end(packet), packet->guarded.end, pattern))
        part = DAMAGED_HIGH_GUARD;
    else if (!pattern_holds(packet->guarded.begin, packet->start, pattern))
        part = DAMAGED_LOW_GUARD;
    return part && record_is_still(packet->record, packet->seen) ? part : DAMAGED_NOWHERE;
}

void damage_list(struct damage *damage, struct range range, uint64_t pattern)
{
    damage->count = 0;
    bool downwards = damage->part == DAMAGED_LOW_GUARD;
    for (size_t i = 0; i < range.end - range.begin; i++) {
        uintptr_t address = downwards ? range.end - 1 - i : range.begin + i;
        struct damaged_byte byte = {(intptr_t)(address - damage->packet.start),
                                    *(const unsigned char *)address};
        if (byte.value == (unsigned char)pattern_from(pattern, address))
            continue;
        damage->first = damage->count && !downwards ? damage->first : byte.offset;
        damage->last = damage->count && downwards ? damage->last : byte.offset;
        if (damage->count < MOST_DAMAGED_BYTES)
            damage->bytes[damage->count] = byte;
        damage->count++;
    }
}

static bool changed_at(const struct packet *packet, uintptr_t begin)
{
    return !pattern_holds(begin, begin + EDGE, pattern_of(packet));
}

/* The nearest packet with patterns to read, going down or up from `from`. */
static bool find_neighbour(const struct packet *from, bool upwards, struct packet *neighbour)
{
    uintptr_t address = upwards ? from->slot + from->slab->stride : from->slot - 1;
    for (size_t gap = 0; gap < LONGEST_GAP;) {
        const struct slab *slab = slab_at(address);
        if (slab && layout_is_paged(slab->layout))
            return false;
        if (packet_at(address, neighbour) && has_patterns(neighbour))
            return true;
        size_t step = slab ? 16 : UNIT;
        address = upwards ? round_down(address, step) + step : round_down(address, step) - 1;
        gap += step;
    }
    return false;
}

/* An overflow that comes from below changes a slot's first bytes, and the last of the slot before. */
static void follow_overflow(struct damage *damage)
{
    struct packet before;
    while (changed_at(&damage->packet, damage->packet.guarded.begin) &&
           find_neighbour(&damage->packet, false, &before) &&
           changed_at(&before, before.guarded.end - EDGE) && changed_at(&before, packet_end(&before)) &&
           record_is_still(before.record, before.seen)) {
        damage->packet = before;
        damage->part = packet_is_live(&before) ? DAMAGED_HIGH_GUARD : DAMAGED_FILL;
    }
}

/* An underflow changes all of its own low guard, and the slot below only from the top. */
static void follow_underflow(struct damage *damage)
{
    const struct packet *packet = &damage->packet;
    struct packet after;
    if (!changed_at(packet, packet_end(packet)) && changed_at(packet, packet->guarded.end - EDGE) &&
        find_neighbour(packet, true, &after) && packet_is_live(&after) &&
        changed_at(&after, after.guarded.begin) && changed_at(&after, after.start - EDGE) &&
        record_is_still(after.record, after.seen)) {
        damage->packet = after;
        damage->part = DAMAGED_LOW_GUARD;
    }
}

bool damage_explain(const struct packet *packet, struct damage *damage)
{
    damage->packet = *packet;
    damage->part = packet->seen.status.reported ? DAMAGED_NOWHERE : damage_check(packet);
    if (!damage->part)
        return false;
    if (!layout_is_paged(packet->slab->layout)) {
        follow_overflow(damage);
        follow_underflow(damage);
    }
    const struct packet *blamed = &damage->packet;
    struct range range = blamed->guarded;
    if (damage->part == DAMAGED_LOW_GUARD)
        range.end = blamed->start;
    else if (damage->part == DAMAGED_HIGH_GUARD)
        range.begin = packet_end(blamed);
    damage_list(damage, range, pattern_of(blamed));
    /* A victim of an overflow that was told already is not followed back again. */
    if (blamed->seen.status.reported)
        packet_mark_reported(packet);
    return damage->count && !blamed->seen.status.reported;
}

void damage_mark_reported(const struct damage *damage)
{
    struct packet packet = damage->packet;
    packet_mark_reported(&packet);
    for (struct packet after;
         !layout_is_paged(packet.slab->layout) && changed_at(&packet, packet.guarded.end - EDGE) &&
         find_neighbour(&packet, true, &after) && changed_at(&after, after.guarded.begin);
         packet = after)
        packet_mark_reported(&after);
    struct packet before;
    if (damage->part == DAMAGED_LOW_GUARD && find_neighbour(&damage->packet, false, &before) &&
        changed_at(&before, before.guarded.end - EDGE))
        packet_mark_reported(&before);
}

static bool find_in_slots(struct slab *slab, size_t first, size_t end, struct damage *damage)
{
    /* Slots of whole pages may be those of packets that asked for that, and need the kernel's word. */
    bool sweepable = slab->layout == LAYOUT_SMALL &&
                     (slab->stride % page_size() != 0 || load_relaxed(&heap_may_have_closed_pages));
    for (end = smaller(end, slab->used_count); first < end; first += SWEEP_BATCH) {
        size_t batch_end = smaller(first + SWEEP_BATCH, end);
        if (sweepable &&
            heap_is_readable((struct range){slab_slot(slab, first), slab_slot(slab, batch_end)}) &&
            vector_loops.sweep(slab, first, batch_end))
            continue;
        for (size_t i = first; i < batch_end; i++) {
            struct packet packet = packet_in(slab, i);
            if (damage_explain(&packet, damage))
                return true;
        }
    }
    return false;
}

static bool slab_is_sound(struct slab *slab, void *damage)
{
    return !find_in_slots(slab, 0, slab->slot_count, damage);
}

bool damage_find_anywhere(struct damage *damage)
{
    return !slabs_visit(slab_is_sound, damage);
}

bool damage_find_in(struct range range, struct damage *damage)
{
    while (range.begin < range.end) {
        struct slab *slab = slab_at(range.begin);
        if (slab && range.end > slab->first_slot) {
            size_t first = larger(range.begin, slab->first_slot) - slab->first_slot;
            size_t last = smaller(range.end - slab->first_slot, slab->extent) - 1;
            if (first <= last &&
                find_in_slots(slab, slab_index(slab, first), slab_index(slab, last) + 1, damage))
                return true;
        }
        range.begin = slab ? slab->memory.end : round_up(range.begin + 1, UNIT);
    }
    return false;
}
