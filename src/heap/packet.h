/* A packet as seen at one moment: its record, and where it and its guards lie. */
#pragma once

#include "heap/size_class.h"
#include "heap/slab.h"

struct packet {
    struct slab *slab;
    struct record *record;
    struct record seen;
    uintptr_t slot;
    uintptr_t start;
    size_t size;
    struct range guarded; /* from the low guard's first byte to the high guard's last */
};

/* What a packet keeps in LAYOUT_PAGE_EXACT, unless it asks for more. Set at start. */
extern INTERNAL size_t exact_alignment;

/* Describes a slot as if `seen` were its record. */
struct packet packet_as(struct slab *slab, size_t index, struct record seen);

static inline struct packet packet_in(struct slab *slab, size_t index)
{
    return packet_as(slab, index, record_read(&slab->records[index]));
}

/* The packet, live or freed, whose slot holds `address`. The address is never dereferenced. */
bool packet_at(uintptr_t address, struct packet *packet);

/* The packet most likely meant by an access to `address`, which may lie a little outside its slot. */
bool packet_near(uintptr_t address, struct packet *packet);

static inline uintptr_t packet_end(const struct packet *packet)
{
    return packet->start + packet->size;
}

static inline bool packet_is_live(const struct packet *packet)
{
    return packet->seen.status.state == STATE_LIVE;
}

static inline bool packet_is_freed(const struct packet *packet)
{
    return packet->seen.status.state >= STATE_FREED;
}

static inline size_t packet_alignment(const struct packet *packet)
{
    return packet->seen.status.alignment_log ? (size_t)1 << packet->seen.status.alignment_log : 0;
}

static ALWAYS_INLINE size_t room_if_live(struct record record, size_t size, size_t inside)
{
    size_t room;
    if (unlikely(record.status.state != STATE_LIVE) || unlikely(__builtin_sub_overflow(size, inside, &room)))
        return 0;
    if (room >> ADDRESS_BITS)
        __builtin_unreachable(); /* which spares callers a test for their own special values */
    return room;
}

/* Where `address` may be used up to, if it is in a live packet and that is quickly told. Else 0. */
static ALWAYS_INLINE size_t slab_room_at(const struct slab *slab, const struct unit *unit, uintptr_t address)
{
    size_t inside;
    if (likely(unit->stride)) {
        struct record record = record_read(&slab->records[unit_index(unit, address, &inside)]);
        return room_if_live(record, record.identity.size_above_base, inside);
    }
    size_t offset = address - slab->first_slot;
    if (unlikely(offset >= slab->extent))
        return 0;
    size_t index = slab_index(slab, offset);
    inside = computed_once(offset - index * slab->stride - slab->lead);
    struct record record = record_read(&slab->records[index]);
    size_t size = slab->size_base + record.identity.size_above_base;
    if (unlikely(slab->layout >= LAYOUT_PAGE_HIGH)) {
        if (slab->layout != LAYOUT_PAGE_HIGH || record.status.alignment_log)
            return 0;
        inside += round_up(size, MALLOC_ALIGNMENT);
    }
    return room_if_live(record, size, inside);
}

/* Keeps a fault from being reported again. Does nothing if the packet has changed since it was seen. */
void packet_mark_reported(const struct packet *packet);

/* Calls `visit` for each live packet. Needs LOCK_HEAP. */
void packets_visit_live(void (*visit)(const struct packet *packet, void *context), void *context);
