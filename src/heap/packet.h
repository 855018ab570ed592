/* A packet as seen at one moment: its record, and where it and its guards lie. */
#pragma once

#include "heap/shortcut.h"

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

/* Likewise for a packet that is being made, and whose record is still busy. This sets the size. */
struct packet packet_of_size(struct slab *slab, size_t index, struct record record, size_t size);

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

/* An item of one of the program's pools. Only reports see those as packets. */
static inline bool packet_is_item(const struct packet *packet)
{
    return allocator_makes_items(packet->seen.status.allocator);
}

static inline size_t packet_alignment(const struct packet *packet)
{
    return packet->seen.status.alignment_log ? (size_t)1 << packet->seen.status.alignment_log : 0;
}

#define NOT_HEAP SIZE_MAX

/* How many bytes may be touched from `address` on, or NOT_HEAP. Neither takes a lock. The second is also 0 in
 * doubt. */
size_t packet_room_at(uintptr_t address);

static ALWAYS_INLINE size_t size_in(const struct record *record)
{
    return (union identity){.word = load_loosely(&record->identity.word)}.size_above_base;
}

static ALWAYS_INLINE bool status_has_any(const struct record *record, union status bits)
{
    return unlikely(load_loosely(&record->status.word) & bits.word);
}

/* `from_fence` is negative. */
static ALWAYS_INLINE size_t room_before_fence(const struct record *record, size_t from_fence)
{
    if (status_has_any(record, (union status){.alignment_log = ALL_OF(ALIGNMENT_LOG_BITS)}))
        return 0;
    size_t size = size_in(record);
    size_t inside = from_fence + round_up(size, MALLOC_ALIGNMENT);
    return inside < size ? size - inside : 0;
}

static ALWAYS_INLINE size_t packet_room_by_shortcut(uintptr_t address)
{
    const struct shortcut *shortcut = shortcut_for(address);
    struct record *record;
    size_t inside;
    if (!shortcut_follow(shortcut, address, &record, &inside))
        return unlikely(shortcut_is_shared(shortcut)) ? 0 : NOT_HEAP;
    if (status_has_any(record, (union status){.state = NEITHER_LIVE_NOR_UNUSED, .has_closed_bytes = true}))
        return 0;
    size_t room = ((size_t)shortcut->size_high << SIZE_BITS) + size_in(record) - inside - shortcut->to_fence;
    if (unlikely((intptr_t)room < 0)) {
        compiler_barrier(); /* what is read again need not be kept in registers */
        room = shortcut->to_fence ? room_before_fence(record, inside - shortcut->to_fence) : 0;
    }
    if (room >> ADDRESS_BITS)
        __builtin_unreachable(); /* which spares callers a test for NOT_HEAP */
    return room;
}

/* Keeps a fault from being reported again. Does nothing if the packet has changed since it was seen. */
void packet_mark_reported(const struct packet *packet);

/* Calls `visit` for each live packet. Needs LOCK_HEAP. */
void packets_visit_live(void (*visit)(const struct packet *packet, void *context), void *context);
