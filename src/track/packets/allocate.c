#include "track/packets/allocate.h"

#include "base/system/touched_pages.h"
#include "heap/bytes.h"
#include "heap/large.h"
#include "heap/paged.h"
#include "report/trace.h"
#include "track/experiment/board.h"
#include "track/experiment/experiment.h"
#include "track/faults/strict.h"
#include "track/faults/validate.h"
#include "track/packets/page_quarantine.h"
#include "track/packets/placement.h"
#include "track/packets/quick.h"
#include "track/packets/release.h"
#include "track/packets/small.h"

#define LARGEST_REQUEST ((size_t)1 << (ADDRESS_BITS - 1))

/* Filling more of a large packet would touch pages that the program may never use. */
enum { LARGE_FILL = 4096, LARGEST_FILLED = 1 << 20, ALL_LARGE_FILLS = 4 << 20 };

static bool take_slot(struct thread *thread, struct request request, size_t room, struct slot *slot)
{
    size_t alignment = larger(request.alignment, MALLOC_ALIGNMENT);
    size_t needed = round_up(larger(request.size, 1) + guards.both, alignment);
    if (needed > LARGEST_SLOT || alignment > MOST_SLOT_ALIGNMENT)
        return large_take(room, alignment, slot);
    unsigned size_class = size_class_of(needed);
    while (size_class_stride(size_class) & (alignment - 1))
        size_class++;
    return cache_take(&thread->cache, size_class, false, slot);
}

/* A large packet that grows gets room to double, so that growing by small steps copies little. */
static bool obtain_slot(struct thread *thread, struct request request, bool is_growing, struct call *call,
                        struct slot *slot)
{
    if (request.size > LARGEST_REQUEST || request.alignment > LARGEST_REQUEST)
        return false;
    if (likely(take_slot(thread, request, request.size << is_growing, slot)))
        return true;
    quarantine_empty(&thread->quarantine, &thread->cache, call);
    page_quarantine_empty(call);
    cache_drain(&thread->cache);
    return take_slot(thread, request, request.size, slot);
}

static void give_back_slot(struct thread *thread, struct slot slot)
{
    const struct slab *slab = slab_at(slot.address);
    if (slab->layout == LAYOUT_SMALL)
        cache_put_unused(&thread->cache, slab->pool, slot);
    else
        pool_give_back(slot);
}

static bool fits_in_place(const struct packet *old, size_t size)
{
    /* A trace is easier to follow when a line's address names one packet. */
    size_t least = load_relaxed(&options.trace) ? LARGEST_SLOT : RESIZE_IN_PLACE_FROM;
    size_t stride = old->slab->stride;
    return old->size >= least && !layout_is_paged(old->slab->layout) && size <= stride - guards.both &&
           size >= stride / (old->slab->layout == LAYOUT_LARGE ? 4 : 2) && !old->seen.status.reported;
}

/* Pages that are in memory already may hold the guard byte, which is slow to pass over, or an old fill. */
static void fill_resident_pages(struct range range, uint64_t pattern)
{
    enum { MOST_PAGES = 256 };
    unsigned char are_resident[MOST_PAGES];
    struct range pages = {page_of(range.begin).begin,
                          smaller(range.end, page_of(range.begin).begin + MOST_PAGES * page_size())};
    pattern_write(larger(page_of(range.end - 1).begin, range.begin), range.end, pattern);
    if (!pages_are_resident(pages, are_resident))
        return;
    for (uintptr_t at = pages.begin; at < pages.end; at += page_size())
        if (are_resident[(at - pages.begin) / page_size()] & 1)
            pattern_write(larger(at, range.begin), smaller(at + page_size(), range.end), pattern);
}

/* Most programs have few large packets, and touch those anyway. So the first are worth filling whole. */
static bool may_fill_whole(size_t length)
{
    static size_t spent;
    if (length <= LARGEST_SLOT)
        return true;
    if (!options.check_uninitialised || length > LARGEST_FILLED || load_relaxed(&spent) >= ALL_LARGE_FILLS)
        return false;
    fetch_add(&spent, length);
    return true;
}

static void fill(const struct packet *packet, size_t from)
{
    struct range range = {packet->start + from, packet_end(packet)};
    size_t length = range.end - range.begin;
    uint64_t pattern = new_fill(packet->seen.status.allocating_stack);
    if (packet->seen.status.allocator == BY_CALLOC) {
        bytes_zero(packet->start, length);
    } else if (board && load_relaxed(&options.init)) {
        experiment_fill(packet, from);
    } else if (load_relaxed(&options.init)) {
        bool is_whole = may_fill_whole(length);
        pattern_write(range.begin, is_whole ? range.end : range.begin + LARGE_FILL, pattern);
        if (!is_whole && options.check_accesses)
            fill_resident_pages(range, pattern);
    }
}

static struct packet build(struct slot slot, struct request request, uint64_t number,
                           const struct packet *old, struct call *call)
{
    struct slab *slab = slab_at(slot.address);
    struct record record = {.identity.number = number,
                            .status = live_status(request.allocator, call_stack(call))};
    record.status.alignment_log = request.alignment ? __builtin_ctzl(request.alignment) : 0;
    record.status.is_root = rooting_depth != 0;
    record_begin_change(slot.record);
    struct packet packet = packet_of_size(slab, slot.record - slab->records, record, request.size);
    size_t kept = old ? smaller(old->size, packet.size) : 0;
    if (old && old->start != packet.start)
        bytes_copy(packet.start, old->start, kept);
    fill(&packet, kept);
    pattern_write(packet.guarded.begin, packet.start, guard_pattern(number));
    pattern_write(packet_end(&packet), packet.guarded.end, guard_pattern(number));
    record_publish(slot.record, packet.seen.identity, record.status);
    return packet;
}

static bool take_fenced(struct thread *thread, struct request request, const struct packet *old,
                        bool in_place, uint64_t number, const struct stack *stack, struct slot *slot)
{
    if (board && experiment_take(request.size, request.alignment, number, old, stack, slot))
        return true;
    if (options_ask_for_traps())
        return placement_take(request.size, old ? old->size : 0, request.alignment, number, stack, slot);
    /* A packet on pages moves at every resize, which one that grows by small steps cannot afford. */
    bool creeps = old && old->size >= RESIZE_IN_PLACE_FROM && request.size - old->size < old->size / 16;
    if (in_place || creeps || !sampler_take(&thread->sampler, stack, request.size, request.alignment, slot))
        return false;
    if (request.size + guards.both <= LARGEST_SLOT)
        cache_count(&thread->cache, size_class_for(request.size), 1);
    return true;
}

/* An ordinary slot is taken before the number is, since a failed call must not use one up. */
static bool make(struct thread *thread, struct request request, const struct packet *old, struct call *call,
                 struct packet *made)
{
    bool in_place = old && fits_in_place(old, request.size);
    struct slot slot;
    if (in_place)
        slot = (struct slot){old->slot, old->record};
    else if (!obtain_slot(thread, request, old && request.size > old->size, call, &slot))
        return false;
    uint64_t number = schedule_admit(thread, request.size, old ? old->size : 0, call);
    if (number && schedule_reach(number))
        validate_changes(call);
    struct slot fenced;
    bool is_fenced = number && take_fenced(thread, request, old, in_place, number, call_stack(call), &fenced);
    if (!in_place && (is_fenced || !number))
        give_back_slot(thread, slot);
    if (!number)
        return false;
    if (in_place && !is_fenced && old->slab->layout == LAYOUT_SMALL)
        cache_count(&thread->cache, old->slab->pool, 1);
    *made = build(is_fenced ? fenced : slot, request, number, old, call);
    if (is_fenced)
        placement_arm(made);
    if (load_relaxed(&options.trace))
        trace_line("ckalloc", made, call_stack(call), call_thread_id());
    return true;
}

/* `old` is the packet that the new one replaces, or NULL. */
static void *serve(struct request request, const struct packet *old, struct call *call)
{
    request.alignment = larger(request.alignment, options.alignment);
    struct thread *thread = thread_enter(TO_ALLOCATE);
    if (!thread)
        return NULL;
    struct packet packet;
    bool made = make(thread, request, old, call, &packet);
    if (made && old)
        release_retire(thread, old, packet.slot == old->slot ? RESIZED_IN_PLACE : MOVED, call);
    thread_leave(thread);
    if (!made)
        return NULL;
    schedule_break(packet.seen.identity.number);
    return (void *)packet.start;
}

void *track_allocate(struct request request, struct call *call)
{
    if (load_relaxed(&options.validate))
        validate_changes(call);
    strict_check_size(request.size, call);
    return serve(request, NULL, call);
}

void *track_resize(void *pointer, struct request request, struct call *call)
{
    strict_check_size(request.size, call);
    struct packet old;
    struct claim claim = {family_of(request.allocator), ANY_SIZE, ANY_ALIGNMENT};
    if (!release_check(pointer, claim, call, &old))
        return NULL;
    void *resized = serve(request, &old, call);
    if (!resized)
        record_put_back(old.record);
    return resized;
}
