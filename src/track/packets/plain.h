/* The usual malloc and free: default options, a tiny size class, the expected stack, and nothing due. They
 * call no function, so they need save no registers. What they decline is left as it was, for quick.h.
 * They read the caller's registers themselves, and so belong directly in an exported function. */
#pragma once

#include "heap/shortcut.h"
#include "track/packets/small.h"

static ALWAYS_INLINE bool size_is_plain(size_t size)
{
    return likely(size - 1 < load_loosely(&quick_paths.plain_sizes));
}

/* For a plain size. */
static ALWAYS_INLINE size_t tiny_class_for(size_t size)
{
    size_t size_class = (size + 2 * (size_t)LEAST_GUARD + 15) / 16;
    if (size_class > TINY_CLASSES)
        __builtin_unreachable();
    return size_class;
}

static ALWAYS_INLINE uintptr_t plain_make(struct thread *thread, size_t size, enum allocator allocator,
                                          const struct stack *stack)
{
    size_t size_class = tiny_class_for(size);
    struct bin *bin = cache_bin(&thread->cache, size_class, load_loosely(&stack->is_short_lived));
    if (bin_is_empty(bin) || sampler_must_look(&thread->sampler, stack) ||
        !counters_try_add(&thread->counters, size))
        return 0;
    thread->successors.last = stack;
    /* First, since an atomic addition waits for all stores before it. */
    uint64_t number = number_draw(&thread->numbers);
    size_t stride = size_class_stride(size_class);
    struct slot slot = bin_pop(bin, stride);
    union identity identity = {.word = computed_once(identity_of(number, size).word)};
    record_begin_change(slot.record);
    struct range whole = {slot.address, slot.address + stride};
    uint64_t fill = allocator == BY_CALLOC ? 0 : NEW_FILL;
    tiny_slot_fill(whole, fill);
    short_guards_write(whole, LEAST_GUARD + -identity.word % 16, guard_pattern(identity.number), fill);
    record_publish(slot.record, identity, live_status(allocator, stack));
    uintptr_t start = computed_once(slot.address) + LEAST_GUARD;
    if (!start)
        __builtin_unreachable();
    return start;
}

static ALWAYS_INLINE void *plain_allocate(size_t size, enum allocator allocator)
{
    struct thread *thread = size_is_plain(size) ? thread_enter_own() : NULL;
    if (unlikely(!thread))
        return NULL;
    const struct stack *stack = stack_expected(&thread->successors, CALLER_REGISTERS, tiny_class_for(size));
    uintptr_t start = likely(stack) ? plain_make(thread, size, allocator, stack) : 0;
    thread_leave_own(thread);
    return (void *)start;
}

/* Whether a plain packet could begin at `start`. Its record is not read yet, and can be on its way meanwhile.
 */
static ALWAYS_INLINE bool plain_locate(uintptr_t start, struct small_packet *packet)
{
    const struct shortcut *shortcut = shortcut_for(start);
    size_t inside;
    if (unlikely(!shortcut_follow(shortcut, start, &packet->slot.record, &inside)))
        return false;
    packet->slot.address = start - LEAST_GUARD;
    packet->stride = shortcut->stride;
    return likely(!inside) && likely(packet->stride <= load_loosely(&quick_paths.plain_strides));
}

/* Whether it is live, of this family and size, and has whole guards. */
static ALWAYS_INLINE bool plain_confirm(struct small_packet *packet, enum family family, size_t size)
{
    packet->seen = record_read(packet->slot.record);
    if (!is_live_in_family(packet->seen.status, family) ||
        unlikely(size != ANY_SIZE && size != small_size(packet)))
        return false;
    size_t both_guards = computed_once(packet->stride - small_size(packet));
    return likely(both_guards <= LEAST_GUARD + LONGEST_SHORT_GUARD) &&
           short_guards_hold(small_slot(packet), both_guards - LEAST_GUARD,
                             guard_pattern(packet->seen.identity.number));
}

static ALWAYS_INLINE bool plain_can_retire(const struct thread *thread, const struct small_packet *packet,
                                           const struct stack *stack)
{
    return likely(!load_loosely(&stack->is_excused)) &&
           quarantine_has_room(&thread->quarantine, packet->stride) &&
           counters_can_lower(&thread->counters, small_size(packet));
}

static ALWAYS_INLINE void plain_retire(struct thread *thread, const struct small_packet *packet,
                                       bool by_realloc, const struct stack *stack)
{
    counters_lower(&thread->counters, small_size(packet));
    thread->successors.last = stack;
    union status status = freed_status(packet->seen.status, STATE_FREED, by_realloc, stack);
    quarantine_push(&thread->quarantine, packet->slot.address, packet->stride);
    record_begin_change(packet->slot.record);
    tiny_slot_fill(small_slot(packet), FREED_FILL);
    record_set_status(packet->slot.record, status);
}

static ALWAYS_INLINE bool plain_free(struct thread *thread, struct small_packet *packet, enum family family,
                                     size_t size, const struct stack *stack)
{
    if (!plain_confirm(packet, family, size) || !plain_can_retire(thread, packet, stack) ||
        !small_take(packet))
        return false;
    plain_retire(thread, packet, false, stack);
    return true;
}

static ALWAYS_INLINE bool plain_release(const void *pointer, enum family family, size_t size)
{
    struct small_packet packet;
    if (!plain_locate((uintptr_t)pointer, &packet))
        return false;
    slot_prefetch(packet.slot, packet.stride); /* which arrives while the stack is taken */
    struct thread *thread = thread_enter_own();
    if (unlikely(!thread))
        return false;
    const struct stack *stack = stack_expected(&thread->successors, CALLER_REGISTERS, 0);
    bool is_done = likely(stack) && plain_free(thread, &packet, family, size, stack);
    thread_leave_own(thread);
    return is_done;
}
