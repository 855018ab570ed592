/* The usual malloc, free and realloc: a tiny size class, the expected stack, no fault, and nothing due. The
 * first two call no function. What they decline is left as it was, for the general path in allocate.c and
 * release.c. */
#pragma once

#include "heap/bytes.h"
#include "heap/tiny_slot.h"
#include "track/packets/mismatch.h"
#include "track/packets/schedule.h"
#include "track/packets/thread.h"

static ALWAYS_INLINE bool fast_takes_size(size_t size)
{
    return likely(size - 1 < load_loosely(&fast_path.sizes));
}

/* For a size that it takes. */
static ALWAYS_INLINE size_t fast_size_class(size_t size)
{
    size_t size_class = (size + guards.both + 15) / 16;
    if (size_class > TINY_CLASSES)
        __builtin_unreachable();
    return size_class;
}

static ALWAYS_INLINE uintptr_t fast_make(struct thread *thread, size_t size, size_t size_class,
                                         enum allocator allocator, const struct stack *stack)
{
    struct bin *bin = cache_bin(&thread->cache, size_class, load_loosely(&stack->is_short_lived));
    if (bin_is_empty(bin) || sampler_must_look(&thread->sampler, stack) ||
        !counters_try_add(&thread->counters, size))
        return 0;
    thread->successors.last = stack;
    /* First, since an atomic addition waits for all stores before it. */
    uint64_t number = number_draw(&thread->numbers);
    size_t stride = size_class_stride(size_class);
    return tiny_slot_make_live(bin_pop(bin, stride), stride, identity_of(number, size),
                               live_status(allocator, stack), allocator == BY_CALLOC ? 0 : stack->fill);
}

/* NULL if it declines. */
static ALWAYS_INLINE void *fast_allocate(size_t size, enum allocator allocator,
                                         const struct registers *caller)
{
    struct thread *thread = fast_takes_size(size) ? thread_enter_own() : NULL;
    if (unlikely(!thread))
        return NULL;
    size_t size_class = fast_size_class(size);
    const struct stack *stack = successors_confirm(&thread->successors, caller, size_class);
    uintptr_t start = likely(stack) ? fast_make(thread, size, size_class, allocator, stack) : 0;
    thread_leave_own(thread);
    return (void *)start;
}

static ALWAYS_INLINE bool status_is_live_in(union status status, enum family family)
{
    union status looked_at = {.state = ALL_OF(STATE_BITS),
                              .is_taken = true,
                              .has_closed_bytes = true,
                              .allocator = ALL_OF(ALLOCATOR_BITS) & -ALLOCATORS_IN_FAMILY,
                              .alignment_log = family == FAMILY_MALLOC ? 0 : ALL_OF(ALIGNMENT_LOG_BITS)};
    union status wanted = {.state = STATE_LIVE, .allocator = ALLOCATORS_IN_FAMILY * family};
    return likely((status.word & looked_at.word) == wanted.word);
}

/* A packet that is being freed. */
struct tiny_packet {
    struct slot slot;
    size_t stride;
    struct record seen;
    bool is_dropped; /* straight into a bin, as there is no quarantine */
};

/* Whether a tiny packet could begin at `pointer`. Its lines are fetched while the stack is confirmed. */
static ALWAYS_INLINE bool fast_locate(const void *pointer, struct tiny_packet *packet)
{
    const struct shortcut *shortcut = shortcut_for((uintptr_t)pointer);
    size_t inside;
    if (unlikely(!shortcut_follow(shortcut, (uintptr_t)pointer, &packet->slot.record, &inside)) ||
        unlikely(inside))
        return false;
    packet->stride = shortcut->stride;
    if (unlikely(packet->stride > load_loosely(&fast_path.strides)))
        return false;
    packet->slot.address = (uintptr_t)pointer - guards.low;
    slot_prefetch(packet->slot, packet->stride);
    return true;
}

static ALWAYS_INLINE bool fast_finds_room(const struct thread *thread, struct tiny_packet *packet)
{
    packet->is_dropped = !quarantine_has_room(&thread->quarantine, packet->stride);
    return likely(!packet->is_dropped) ||
           (!options.quarantine && cache_has_room(&thread->cache, packet->stride / 16));
}

/* Takes the packet's record, if it is sound and fast_retire can deal with it. */
static ALWAYS_INLINE bool fast_take(const struct thread *thread, struct tiny_packet *packet,
                                    enum family family, size_t claimed_size, const struct stack *stack)
{
    packet->seen = record_read(packet->slot.record);
    size_t size = packet->seen.identity.size_above_base;
    return status_is_live_in(packet->seen.status, family) &&
           likely(claimed_size == ANY_SIZE || claimed_size == size) &&
           tiny_slot_guards_hold(packet->slot.address, packet->stride, packet->seen.identity) &&
           likely(!load_loosely(&stack->is_excused)) && fast_finds_room(thread, packet) &&
           counters_can_lower(&thread->counters, size) &&
           likely(record_take(packet->slot.record, &packet->seen.status));
}

static ALWAYS_INLINE void fast_retire(struct thread *thread, const struct tiny_packet *packet,
                                      bool by_realloc, const struct stack *stack)
{
    counters_lower(&thread->counters, packet->seen.identity.size_above_base);
    thread->successors.last = stack;
    if (unlikely(packet->is_dropped)) {
        record_set_status(packet->slot.record,
                          freed_status(packet->seen.status, STATE_DROPPED, by_realloc, stack));
        cache_push(&thread->cache, packet->stride / 16, packet->slot);
        return;
    }
    union status status = freed_status(packet->seen.status, STATE_FREED, by_realloc, stack);
    quarantine_push(&thread->quarantine, packet->slot.address, packet->stride);
    record_begin_change(packet->slot.record);
    tiny_slot_fill(packet->slot.address, packet->stride, FREED_FILL);
    record_set_status(packet->slot.record, status);
}

/* False if it declines. `claimed_size` may be ANY_SIZE. */
static ALWAYS_INLINE bool fast_release(const void *pointer, enum family family, size_t claimed_size,
                                       const struct registers *caller)
{
    struct tiny_packet packet;
    struct thread *thread = fast_locate(pointer, &packet) ? thread_enter_own() : NULL;
    if (unlikely(!thread))
        return false;
    const struct stack *stack = successors_confirm(&thread->successors, caller, 0);
    bool is_taken = likely(stack) && fast_take(thread, &packet, family, claimed_size, stack);
    if (likely(is_taken))
        fast_retire(thread, &packet, false, stack);
    thread_leave_own(thread);
    return is_taken;
}

/* NULL if it declines. */
static ALWAYS_INLINE void *fast_resize(const void *pointer, size_t size, const struct registers *caller)
{
    struct tiny_packet old;
    struct thread *thread = fast_takes_size(size) && fast_locate(pointer, &old) ? thread_enter_own() : NULL;
    if (unlikely(!thread))
        return NULL;
    size_t size_class = fast_size_class(size);
    const struct stack *stack = successors_confirm(&thread->successors, caller, size_class);
    bool is_taken = likely(stack) && fast_take(thread, &old, FAMILY_MALLOC, ANY_SIZE, stack);
    uintptr_t start = is_taken ? fast_make(thread, size, size_class, BY_REALLOC, stack) : 0;
    if (likely(start)) {
        bytes_copy(start, (uintptr_t)pointer, smaller(size, old.seen.identity.size_above_base));
        fast_retire(thread, &old, true, stack);
    } else if (is_taken) {
        record_put_back(old.slot.record);
    }
    thread_leave_own(thread);
    return (void *)start;
}
