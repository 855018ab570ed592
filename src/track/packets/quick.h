/* The quick paths: a small packet, a thread with its own state, no fault and no option that wants a say. Each
 * declines anything else, and the caller then takes the way through allocate.c or release.c. */
#pragma once

#include "base/options/options.h"
#include "heap/bytes.h"
#include "track/packets/mismatch.h"
#include "track/packets/schedule.h"
#include "track/packets/thread.h"

/* A live small packet with whole guards. */
struct small_packet {
    const struct slab *slab;
    struct slot slot;
    union status status;
    size_t size;
};

/* With no size class 1, a slot is never shorter than a GUARD_WINDOW. */
static ALWAYS_INLINE unsigned size_class_for(size_t size)
{
    return size_class_of(larger(size, 1) + guards.both);
}

static ALWAYS_INLINE union status live_status(enum allocator allocator, const struct stack *stack)
{
    return (union status){.state = STATE_LIVE, .allocator = allocator, .allocating_stack = stack->id};
}

static ALWAYS_INLINE union status freed_status(union status live, enum state state, bool by_realloc,
                                               const struct stack *stack)
{
    union status kept = {.allocator = ALL_OF(ALLOCATOR_BITS),
                         .alignment_log = ALL_OF(ALIGNMENT_LOG_BITS),
                         .allocating_stack = ALL_OF(STACK_ID_BITS)};
    union status added = {.state = state, .freed_by_realloc = by_realloc, .freeing_stack = stack->id};
    return (union status){.word = (live.word & kept.word) | added.word};
}

/* Returns 0 when out of memory, and when an option has plans for this packet. */
static ALWAYS_INLINE uintptr_t small_make(struct thread *thread, size_t size, enum allocator allocator,
                                          const struct stack *stack)
{
    unsigned size_class = size_class_for(size);
    struct slot slot;
    if (sampler_wants(&thread->sampler, stack, size) ||
        unlikely(!cache_take(&thread->cache, size_class, &slot)))
        return 0;
    uint64_t number;
    if (likely(!load_relaxed(&quick_paths.must_ask))) {
        number = number_draw(&thread->numbers);
    } else if (!(number = schedule_draw_if_uneventful(&thread->numbers, size, stack))) {
        cache_put_unused(&thread->cache, size_class, slot);
        return 0;
    }
    uintptr_t start = slot.address + guards.low;
    struct range whole = {slot.address, slot.address + thread->cache.bins[size_class].stride};
    record_begin_change(slot.record);
    if (allocator == BY_CALLOC || likely(load_relaxed(&options.init)))
        pairs_write(start, round_up(larger(size, 1), 16), allocator == BY_CALLOC ? 0 : NEW_FILL);
    small_guards_write(whole, start, start + size, guard_pattern(number));
    record_publish(slot.record, number, size, live_status(allocator, stack));
    counters_add(&thread->counters, size);
    return start;
}

static ALWAYS_INLINE bool small_find(struct slab *slab, uintptr_t start, enum family family,
                                     struct small_packet *packet)
{
    uintptr_t slot = start - slab->lead;
    size_t offset = slot - slab->first_slot;
    size_t index = slab_index(slab, offset);
    if (unlikely(offset >= slab->extent || index * slab->stride != offset || slab->layout != LAYOUT_SMALL))
        return false;
    struct record seen = record_read(&slab->records[index]);
    union status looked_at = {.state = ALL_OF(STATE_BITS),
                              .allocator = ALL_OF(ALLOCATOR_BITS) & -ALLOCATORS_IN_FAMILY,
                              .alignment_log = family == FAMILY_MALLOC ? 0 : ALL_OF(ALIGNMENT_LOG_BITS)};
    union status wanted = {.state = STATE_LIVE, .allocator = ALLOCATORS_IN_FAMILY * family};
    *packet = (struct small_packet){
        slab, {slot, &slab->records[index]}, seen.status, seen.identity.size_above_base};
    return likely((seen.status.word & looked_at.word) == wanted.word) &&
           likely(small_guards_hold((struct range){slot, slot + slab->stride}, start, start + packet->size,
                                    guard_pattern(seen.identity.number)));
}

static ALWAYS_INLINE void small_retire(struct thread *thread, const struct small_packet *packet,
                                       bool by_realloc, const char *call_name, const struct stack *stack)
{
    counters_remove(&thread->counters, packet->size);
    if (unlikely(!options.quarantine || load_relaxed(&stack->is_excused))) {
        record_set_status(packet->slot.record,
                          freed_status(packet->status, STATE_DROPPED, by_realloc, stack));
        cache_put(&thread->cache, packet->slab->pool, packet->slot);
        return;
    }
    record_begin_change(packet->slot.record);
    pairs_write(packet->slot.address, packet->slab->stride, FREED_FILL);
    record_set_status(packet->slot.record, freed_status(packet->status, STATE_FREED, by_realloc, stack));
    quarantine_add(&thread->quarantine, &thread->cache, packet->slot.address, packet->slab->stride, call_name,
                   stack);
}

static ALWAYS_INLINE void *quick_allocate(size_t size, enum allocator allocator,
                                          const struct registers *caller)
{
    struct thread *thread = likely(size < load_relaxed(&quick_paths.sizes_below)) ? thread_enter_own() : NULL;
    if (unlikely(!thread))
        return NULL;
    uintptr_t start =
        small_make(thread, size, allocator, stack_capture_next(&thread->sequels, caller, own_stack));
    thread_leave_own(thread);
    return (void *)start;
}

static ALWAYS_INLINE bool quick_release(const void *pointer, enum family family, size_t size,
                                        const char *call_name, const struct registers *caller)
{
    struct slab *slab = slab_at((uintptr_t)pointer);
    struct thread *thread = likely(slab && load_relaxed(&quick_paths.frees)) ? thread_enter_own() : NULL;
    if (unlikely(!thread))
        return false;
    /* The record is seldom in the processor's cache, and arrives while the stack is taken. */
    __builtin_prefetch(&slab->records[slab_index(slab, (uintptr_t)pointer - slab->first_slot)], 1);
    __builtin_prefetch((const char *)pointer - 8, 1);
    __builtin_prefetch((const char *)pointer + slab->stride - 16, 1);
    const struct stack *stack = stack_capture_next(&thread->sequels, caller, own_stack);
    struct small_packet packet;
    bool is_sound =
        small_find(slab, (uintptr_t)pointer, family, &packet) && (size == ANY_SIZE || size == packet.size);
    if (likely(is_sound))
        small_retire(thread, &packet, false, call_name, stack);
    thread_leave_own(thread);
    return is_sound;
}

/* Below this size realloc always moves, so that a pointer to the old place is caught. */
enum { RESIZE_IN_PLACE_FROM = 1024 };

static ALWAYS_INLINE void *quick_resize(void *pointer, size_t size, const struct registers *caller)
{
    struct slab *slab = slab_at((uintptr_t)pointer);
    struct small_packet old;
    if (unlikely(size >= load_relaxed(&quick_paths.sizes_below) || !slab ||
                 !small_find(slab, (uintptr_t)pointer, FAMILY_MALLOC, &old) ||
                 old.size >= RESIZE_IN_PLACE_FROM))
        return NULL;
    struct thread *thread = thread_enter_own();
    if (unlikely(!thread))
        return NULL;
    const struct stack *stack = stack_capture_next(&thread->sequels, caller, own_stack);
    uintptr_t start = small_make(thread, size, BY_REALLOC, stack);
    if (likely(start)) {
        bytes_copy(start, (uintptr_t)pointer, smaller(size, old.size));
        small_retire(thread, &old, true, "realloc", stack);
    }
    thread_leave_own(thread);
    return (void *)start;
}
