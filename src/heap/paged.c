#include "heap/paged.h"

#include "base/options/options.h"
#include "base/system/lock.h"
#include "heap/large.h"
#include "heap/pattern.h"

/* By whether they are watched: the mappings that live packets take if they are protected by mprotect. */
static size_t live_mappings[2];
static size_t live_bytes;

static bool fence_is_low(enum layout layout)
{
    return layout < LAYOUT_PAGE_HIGH;
}

/* Only mprotect can leave a page readable, and a watched fence must be: it holds the packet's tail. */
static enum protection_means means_for(enum layout layout)
{
    return layout_is_watched(layout) ? BY_MPROTECT : protection_best_means();
}

enum protection_means paged_means(const struct slab *slab)
{
    return layout_is_paged(slab->layout) ? means_for(slab->layout) : BY_MPROTECT;
}

static bool is_out_of_mappings(enum layout layout)
{
    size_t fenced = load_relaxed(&live_mappings[false]);
    size_t taken = load_relaxed(&live_mappings[true]) +
                   (fenced && protection_costs_mappings(protection_best_means()) ? fenced : 0);
    return protection_costs_mappings(means_for(layout)) && taken > protection_spare_mappings();
}

static struct range fence_of(const struct slab *slab, uintptr_t slot)
{
    uintptr_t begin = fence_is_low(slab->layout) ? slot : slot + slab->lead;
    return (struct range){begin, begin + page_size()};
}

struct range paged_fence(const struct packet *packet)
{
    return fence_of(packet->slab, packet->slot);
}

static void account(enum layout layout, size_t stride, int change)
{
    fetch_add(&live_bytes, change * (stride - page_size()));
    bool is_watched = layout_is_watched(layout);
    fetch_add(&live_mappings[is_watched], change * (is_watched ? 3 : 2));
}

static void give_back(const struct slab *slab, struct slot slot)
{
    /* A slab of one slot goes back to its span, where nothing may be left protected. */
    if (slab->pool != SINGLE_POOL || protection_allow(slab->memory, paged_means(slab)))
        pool_give_back(slot);
}

static bool open_slot(const struct slab *slab, uintptr_t slot)
{
    enum protection_means means = paged_means(slab);
    struct range data = {slot, slot + slab->stride};
    struct range fence = fence_of(slab, slot);
    if (layout_is_watched(slab->layout))
        return protection_allow(data, means);
    *(fence_is_low(slab->layout) ? &data.begin : &data.end) =
        fence_is_low(slab->layout) ? fence.end : fence.begin;
    union status last = record_read(&slab->records[slab_index(slab, slot - slab->first_slot)]).status;
    return last.state == STATE_UNUSED ? protection_forbid(fence, means)
                                      : last.disarmed || protection_allow(data, means);
}

enum paged_refusal paged_take(enum layout layout, size_t size, size_t alignment, struct slot *slot)
{
    size_t page = page_size();
    if (alignment > page || size >> ADDRESS_BITS)
        return PAGED_UNSUITABLE;
    size_t data =
        round_up(round_up(size, alignment) + (fence_is_low(layout) ? guards.high : guards.low), page);
    if (load_relaxed(&live_bytes) + data > options.pages_budget && !layout_is_watched(layout))
        return PAGED_OVER_BUDGET;
    if (is_out_of_mappings(layout))
        return PAGED_OUT_OF_MAPPINGS;
    bool pooled = size <= LARGEST_SLOT && data / page <= MOST_POOLED_PAGES;
    struct slab_shape shape = {
        .pool = pooled ? FIRST_PAGED_POOL + layout * (MOST_POOLED_PAGES + 1) + data / page : SINGLE_POOL,
        .layout = layout,
        .stride = data + page,
        .lead = fence_is_low(layout) ? page : data,
        .alignment = page,
    };
    if (!pool_take(&shape, slot))
        return PAGED_UNSUITABLE;
    const struct slab *slab = slab_at(slot->address);
    if (!open_slot(slab, slot->address)) {
        give_back(slab, *slot);
        return PAGED_OUT_OF_MAPPINGS;
    }
    account(layout, shape.stride, 1);
    return PAGED_PLACED;
}

void paged_arm(const struct packet *packet)
{
    if (layout_is_watched(packet->slab->layout))
        protection_forbid_writes(paged_fence(packet));
}

static bool close_slot(const struct packet *packet)
{
    struct range pages = {packet->slot, packet->slot + packet->slab->stride};
    if (!protection_forbid(pages, paged_means(packet->slab)))
        return false;
    if (paged_means(packet->slab) == BY_MPROTECT && !protection_keeps_contents)
        protection_discard(pages);
    return true;
}

static bool change_status(const struct packet *packet, union status wanted)
{
    union status expected = packet->seen.status;
    return __atomic_compare_exchange_n(&packet->record->status.word, &expected.word, wanted.word, false,
                                       __ATOMIC_RELEASE, __ATOMIC_RELAXED);
}

/* The packet as it is once no page of its slot is protected. */
static struct packet opened(const struct packet *packet)
{
    struct record record = packet->seen;
    record.status.disarmed = true;
    return packet_as(packet->slab, packet->record - packet->slab->records, record);
}

static void fill_as_freed(const struct packet *packet, struct range range)
{
    union status status = packet->seen.status;
    status.state = STATE_FREED;
    pattern_write(range.begin, range.end, FREED_FILL);
    record_set_status(packet->record, status);
}

void paged_close(const struct packet *packet)
{
    /* A sandbox, or the limit on mappings, may refuse. */
    if (!close_slot(packet) && address_is_readable(packet->guarded.begin))
        fill_as_freed(packet, packet->guarded);
    account(packet->slab->layout, packet->slab->stride, -1);
}

bool paged_disarm(const struct packet *packet)
{
    struct packet open = opened(packet);
    struct range slot = {packet->slot, packet->slot + packet->slab->stride};
    if (!protection_allow(packet_is_live(packet) ? paged_fence(packet) : slot, paged_means(packet->slab)))
        return false;
    if (packet_is_live(packet)) {
        uint64_t pattern = guard_pattern(packet->seen.identity.number);
        pattern_write(open.guarded.begin, packet->guarded.begin, pattern);
        pattern_write(packet->guarded.end, open.guarded.end, pattern);
    } else if (!protection_keeps_contents && packet->seen.status.state == STATE_DROPPED &&
               packet->size < PROTECT_FROM) {
        fill_as_freed(&open, open.guarded);
        return true;
    }
    return change_status(packet, open.seen.status);
}

void paged_give_back(const struct packet *packet)
{
    if (packet->seen.status.disarmed || protection_keeps_contents) {
        union status status = packet->seen.status;
        status.state = STATE_DROPPED;
        status.disarmed = false;
        lock_take(LOCK_HEAP);
        record_set_status(packet->record, status);
        close_slot(packet);
        lock_release(LOCK_HEAP);
        protection_discard((struct range){packet->slot, packet->slot + packet->slab->stride});
    }
    give_back(packet->slab, (struct slot){packet->slot, packet->record});
}

void paged_give_back_open(const struct packet *packet)
{
    union status status = packet->seen.status;
    status.disarmed = true;
    record_set_status(packet->record, status);
    account(packet->slab->layout, packet->slab->stride, -1);
    give_back(packet->slab, (struct slot){packet->slot, packet->record});
}
