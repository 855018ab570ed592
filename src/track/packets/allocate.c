#include "track/packets/allocate.h"

#include "base/system/touched_pages.h"
#include "heap/bytes.h"
#include "heap/large.h"
#include "heap/paged.h"
#include "heap/tiny_slot.h"
#include "report/trace.h"
#include "track/experiment/experiment.h"
#include "track/faults/strict.h"
#include "track/faults/validate.h"
#include "track/packets/page_quarantine.h"
#include "track/packets/placement.h"
#include "track/packets/release.h"
#include "track/packets/schedule.h"

#define LARGEST_REQUEST ((size_t)1 << (ADDRESS_BITS - 1))

/* Below this size realloc always moves, so that a pointer to the old address is caught. */
enum { RESIZE_IN_PLACE_FROM = 1024 };

/* Filling more of a large packet would touch pages that the program may never use. */
enum { LARGE_FILL = 4096, LARGEST_FILLED = 1 << 20, ALL_LARGE_FILLS = 4 << 20 };

static bool take_slot(struct thread *thread, struct request request, size_t room, const struct stack *stack,
                      struct slot *slot)
{
    size_t alignment = larger(request.alignment, MALLOC_ALIGNMENT);
    size_t needed = round_up(larger(request.size, 1) + guards.both, alignment);
    if (needed > LARGEST_SLOT || alignment > MOST_SLOT_ALIGNMENT)
        return large_take(room, alignment, slot);
    unsigned size_class = size_class_of(needed);
    while (size_class_stride(size_class) & (alignment - 1))
        size_class++;
    return cache_take(&thread->cache, size_class, load_relaxed(&stack->is_short_lived), slot);
}

/* A large packet that grows gets room to double, so that growing by small steps copies little. */
static bool obtain_slot(struct thread *thread, struct request request, bool is_growing, struct call *call,
                        struct slot *slot)
{
    if (request.size > LARGEST_REQUEST || request.alignment > LARGEST_REQUEST)
        return false;
    if (likely(take_slot(thread, request, request.size << is_growing, call->stack, slot)))
        return true;
    quarantine_empty(&thread->quarantine, &thread->cache, call);
    page_quarantine_empty(call);
    cache_drain(&thread->cache);
    return take_slot(thread, request, request.size, call->stack, slot);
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

static void fill(const struct packet *packet, size_t from, uint64_t pattern)
{
    struct range range = {packet->start + from, packet_end(packet)};
    size_t length = range.end - range.begin;
    if (packet->seen.status.allocator == BY_CALLOC) {
        bytes_zero(packet->start, length);
    } else if (experiment_is_on() && options_fill_is_on()) {
        experiment_fill(packet, from);
    } else if (options_fill_is_on()) {
        bool is_whole = may_fill_whole(length);
        pattern_write(range.begin, is_whole ? range.end : range.begin + LARGE_FILL, pattern);
        if (!is_whole && options.check_accesses)
            fill_resident_pages(range, pattern);
    }
}

static union status status_for(struct request request, const struct stack *stack)
{
    union status status = live_status(request.allocator, stack);
    status.alignment_log = request.alignment ? __builtin_ctzl(request.alignment) : 0;
    status.is_root = rooting_depth != 0;
    return status;
}

static uintptr_t build_tiny(struct slot slot, size_t size_class, struct request request, uint64_t number,
                            const struct packet *old, const struct stack *stack)
{
    uintptr_t start =
        tiny_slot_make_live(slot, size_class_stride(size_class), identity_of(number, request.size),
                            status_for(request, stack), request.allocator == BY_CALLOC ? 0 : stack->fill);
    if (old)
        bytes_copy(start, old->start, smaller(old->size, request.size));
    return start;
}

static uintptr_t build(struct slot slot, struct request request, uint64_t number, const struct packet *old,
                       const struct stack *stack)
{
    struct slab *slab = slab_at(slot.address);
    struct record record = {.identity.number = number, .status = status_for(request, stack)};
    record_begin_change(slot.record);
    struct packet packet = packet_of_size(slab, slot.record - slab->records, record, request.size);
    size_t kept = old ? smaller(old->size, packet.size) : 0;
    if (old && old->start != packet.start)
        bytes_copy(packet.start, old->start, kept);
    fill(&packet, kept, stack->fill);
    pattern_write(packet.guarded.begin, packet.start, guard_pattern(number));
    pattern_write(packet_end(&packet), packet.guarded.end, guard_pattern(number));
    record_publish(slot.record, packet.seen.identity, record.status);
    return packet.start;
}

static bool take_fenced(struct thread *thread, struct request request, const struct packet *old,
                        bool in_place, uint64_t number, const struct stack *stack, struct slot *slot)
{
    if (experiment_is_on() && experiment_take(request.size, request.alignment, number, old, stack, slot))
        return true;
    if (unlikely(options_ask_for_traps()) &&
        placement_take(request.size, old ? old->size : 0, request.alignment, number, stack, slot))
        return true;
    /* A packet on pages moves at every resize, which one that grows by small steps cannot afford. */
    bool changes_by_small_steps =
        old && old->size >= RESIZE_IN_PLACE_FROM && request.size - old->size < old->size / 16;
    if (in_place || changes_by_small_steps || !sampler_must_look(&thread->sampler, stack) ||
        !sampler_take(&thread->sampler, stack, request.size, request.alignment, slot))
        return false;
    if (request.size + guards.both <= LARGEST_SLOT)
        cache_count(&thread->cache, size_class_for(request.size), 1);
    return true;
}

/* For a packet that is armed or traced. */
static COLD void announce(struct slot slot, bool is_fenced, const struct stack *stack)
{
    struct slab *slab = slab_at(slot.address);
    struct packet packet = packet_in(slab, slot.record - slab->records);
    if (is_fenced)
        placement_arm(&packet);
    if (load_relaxed(&options.trace))
        trace_line("ckalloc", &packet, stack, call_thread_id());
}

/* Returns the packet's start, or 0. An ordinary slot is taken before the number is, since a failed call must
 * not use one up. */
static uintptr_t make(struct thread *thread, struct request request, const struct packet *old,
                      struct call *call, uint64_t *number)
{
    bool is_tiny = request.size <= TINY_LIMIT && larger(request.size, 1) + guards.both <= TINY_LIMIT;
    unsigned tiny_class = is_tiny ? size_class_for(request.size) : 0;
    const struct stack *stack = thread_capture_stack(thread, call, tiny_class);
    bool in_place = old && fits_in_place(old, request.size);
    struct slot slot;
    if (in_place)
        slot = (struct slot){old->slot, old->record};
    else if (!obtain_slot(thread, request, old && request.size > old->size, call, &slot))
        return 0;
    *number = schedule_admit(thread, request.size, old ? old->size : 0, call);
    if (*number && schedule_reach(*number))
        validate_changes(call);
    struct slot fenced;
    bool is_fenced = *number && take_fenced(thread, request, old, in_place, *number, stack, &fenced);
    if (!in_place && (is_fenced || !*number))
        give_back_slot(thread, slot);
    if (!*number)
        return 0;
    if (is_fenced)
        slot = fenced;
    else if (in_place && old->slab->layout == LAYOUT_SMALL)
        cache_count(&thread->cache, old->slab->pool, 1);
    bool is_usual = !is_fenced && !in_place && request.alignment <= MALLOC_ALIGNMENT && !experiment_is_on() &&
                    options_fill_is_on();
    uintptr_t start = is_tiny && is_usual ? build_tiny(slot, tiny_class, request, *number, old, stack)
                                          : build(slot, request, *number, old, stack);
    if (unlikely(is_fenced || load_relaxed(&options.trace)))
        announce(slot, is_fenced, stack);
    return start;
}

/* `old` is the packet that the new one replaces, or NULL. */
static ALWAYS_INLINE void *serve(struct request request, const struct packet *old, struct call *call)
{
    request.alignment = larger(request.alignment, options.alignment);
    struct thread *thread = thread_enter(TO_ALLOCATE);
    if (!thread)
        return NULL;
    uint64_t number;
    uintptr_t start = make(thread, request, old, call, &number);
    if (start && old)
        release_retire(thread, old, start == old->start ? RESIZED_IN_PLACE : MOVED, call);
    thread_leave(thread);
    if (start)
        schedule_break(number);
    return (void *)start;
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
