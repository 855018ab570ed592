#include "heap/packet.h"

#include "heap/pattern.h"
#include "heap/size_class.h"
#include "heap/span.h"

/* A large slot's unused end is not all guard, since that would touch more pages. */
enum { LONG_GUARD_STEP = 4096, NEAR = 4096 };

/* A packet on pages has no neighbour whose guard would show a longer stray. */
enum { GUARD_BESIDE_PAGE = 256 };

size_t exact_alignment = 1;

/* Field by field, as a copy of the whole would wait for these stores. */
static ALWAYS_INLINE void describe_as_small(struct slab *slab, size_t index, struct record seen,
                                            struct packet *packet)
{
    uintptr_t slot = slab_slot(slab, index);
    packet->slab = slab;
    packet->record = &slab->records[index];
    packet->seen.identity = seen.identity;
    packet->seen.status = seen.status;
    packet->slot = packet->guarded.begin = slot;
    packet->start = slot + slab->lead;
    packet->size = slab->size_base + seen.identity.size_above_base;
    packet->guarded.end = slot + slab->stride;
}

static ALWAYS_INLINE void apply_layout(struct packet *packet)
{
    const struct slab *slab = packet->slab;
    bool is_disarmed = packet->seen.status.disarmed;
    uintptr_t slot_end = packet->slot + slab->stride;
    size_t alignment = larger(packet_alignment(packet), MALLOC_ALIGNMENT);
    packet->guarded.end = smaller(slot_end, round_up(packet_end(packet) + guards.high, LONG_GUARD_STEP));
    size_t low = guards.low;
    switch (slab->layout) {
    case LAYOUT_PAGE_EXACT:
        alignment = larger(packet_alignment(packet), exact_alignment);
        __attribute__((fallthrough));
    case LAYOUT_PAGE_HIGH:
        packet->guarded.end = packet->start + (is_disarmed ? larger(guards.high, GUARD_BESIDE_PAGE) : 0);
        packet->start -= round_up(packet->size, alignment);
        low = smaller(larger(low, GUARD_BESIDE_PAGE), packet->start - packet->slot);
        break;
    case LAYOUT_WATCH_HIGH:
        packet->guarded.end = slot_end;
        packet->start -= round_down(packet->size, alignment);
        break;
    case LAYOUT_PAGE_LOW:
        low = is_disarmed ? larger(low, GUARD_BESIDE_PAGE) : 0;
        break;
    case LAYOUT_WATCH_LOW:
        low = slab->lead;
        break;
    default:
        break;
    }
    packet->guarded.begin = packet->start - low;
}

static ALWAYS_INLINE void describe(struct slab *slab, size_t index, struct record seen, struct packet *packet)
{
    describe_as_small(slab, index, seen, packet);
    if (slab->layout != LAYOUT_SMALL)
        apply_layout(packet);
}

struct packet packet_as(struct slab *slab, size_t index, struct record seen)
{
    struct packet packet;
    describe(slab, index, seen, &packet);
    return packet;
}

struct packet packet_of_size(struct slab *slab, size_t index, struct record record, size_t size)
{
    record.identity.size_above_base = size;
    if (slab->slot_count > 1)
        return packet_as(slab, index, record);
    slab->size_base = size - record.identity.size_above_base;
    struct packet packet = packet_as(slab, index, record);
    shortcuts_aim(slab, packet.start);
    return packet;
}

bool packet_at(uintptr_t address, struct packet *packet)
{
    struct slab *slab = slab_at(address);
    if (!slab || address - slab->first_slot >= slab->extent)
        return false;
    size_t index = slab_index(slab, address - slab->first_slot);
    describe(slab, index, record_read(&slab->records[index]), packet);
    return packet_is_live(packet) || packet_is_freed(packet);
}

size_t packet_room_at(uintptr_t address)
{
    struct packet packet;
    if (!slab_at(address))
        return NOT_HEAP;
    bool is_inside =
        packet_at(address, &packet) && packet_is_live(&packet) && address - packet.start < packet.size;
    return is_inside ? packet_end(&packet) - address : 0;
}

static size_t distance(const struct packet *packet, uintptr_t address)
{
    return address < packet->start ? packet->start - address : address - smaller(address, packet_end(packet));
}

bool packet_near(uintptr_t address, struct packet *packet)
{
    bool found = packet_at(address, packet);
    if (found && (!layout_is_paged(packet->slab->layout) || !distance(packet, address)))
        return true;
    /* A fence lies between two packets, and either may have reached it. */
    for (size_t step = 16; step <= NEAR; step += 16) {
        const uintptr_t tries[] = {address - step, address + step};
        for (size_t i = 0; i < COUNT_OF(tries); i++) {
            struct packet other;
            if (packet_at(tries[i], &other) &&
                (!found || distance(&other, address) < distance(packet, address))) {
                *packet = other;
                found = true;
            }
        }
        if (found && distance(packet, address) <= step)
            break;
    }
    return found;
}

void packet_mark_reported(const struct packet *packet)
{
    union status expected = packet->seen.status;
    union status marked = expected;
    marked.reported = true;
    __atomic_compare_exchange_n(&packet->record->status.word, &expected.word, marked.word, false,
                                __ATOMIC_RELAXED, __ATOMIC_RELAXED);
}

struct visitor {
    void (*visit)(const struct packet *packet, void *context);
    void *context;
};

static bool visit_slab(struct slab *slab, void *context)
{
    const struct visitor *visitor = context;
    for (size_t i = 0; i < slab->used_count; i++) {
        struct record record = record_read(&slab->records[i]);
        if (record.status.state == STATE_LIVE) {
            struct packet packet = packet_as(slab, i, record);
            visitor->visit(&packet, visitor->context);
        }
    }
    return true;
}

void packets_visit_live(void (*visit)(const struct packet *packet, void *context), void *context)
{
    slabs_visit(visit_slab, &(struct visitor){visit, context});
}
