/* The quick paths: a small packet, a thread with its own state, no fault and no option that wants a say. Each
 * declines anything else, and the caller then takes the way through allocate.c or release.c. */
#pragma once

#include "heap/bytes.h"
#include "track/packets/small.h"

static ALWAYS_INLINE uintptr_t quick_make(struct thread *thread, size_t size, enum allocator allocator,
                                          const struct registers *caller)
{
    const struct stack *stack =
        stack_capture_next(&thread->sequels, caller, fine_class_for(size) % FINE_CLASSES, &own_stack);
    uintptr_t start = plain_make(thread, size, allocator, stack);
    return likely(start) ? start : small_make(thread, size, allocator, stack);
}

static ALWAYS_INLINE void *quick_allocate(size_t size, enum allocator allocator,
                                          const struct registers *caller)
{
    struct thread *thread = likely(size < load_relaxed(&quick_paths.sizes_below)) ? thread_enter_own() : NULL;
    if (unlikely(!thread))
        return NULL;
    uintptr_t start = quick_make(thread, size, allocator, caller);
    thread_leave_own(thread);
    return (void *)start;
}

static ALWAYS_INLINE bool quick_release(const void *pointer, enum family family, size_t size,
                                        const char *call_name, const struct registers *caller)
{
    uintptr_t start = (uintptr_t)pointer;
    const struct unit *unit;
    struct slab *slab = slab_and_unit_at(start, &unit);
    if (unlikely(!slab || (unlikely(!unit->stride) && slab->layout != LAYOUT_SMALL) ||
                 !load_relaxed(&quick_paths.frees)))
        return false;
    struct thread *thread = thread_enter_own();
    if (unlikely(!thread))
        return false;
    struct small_packet packet = plain_locate(slab, unit, start);
    /* The record is seldom in the processor's cache, and arrives while the stack is taken. */
    __builtin_prefetch(packet.slot.record, 1);
    __builtin_prefetch((const void *)packet.slot.address, 1);
    __builtin_prefetch((const void *)(small_slot(&packet).end - LEAST_GUARD), 1);
    const struct stack *stack = stack_capture_next(&thread->sequels, caller, 0, &own_stack);
    bool is_done = !skips_quarantine(stack) && plain_confirm(&packet, family) &&
                   (size == ANY_SIZE || size == small_size(&packet));
    if (likely(is_done))
        small_quarantine(thread, &packet, true, false, call_name, stack);
    else
        is_done = small_release(thread, slab, start, family, size, call_name);
    thread_leave_own(thread);
    return is_done;
}

/* Below this size realloc always moves, so that a pointer to the old place is caught. */
enum { RESIZE_IN_PLACE_FROM = 1024 };

static ALWAYS_INLINE void *quick_resize(void *pointer, size_t size, const struct registers *caller)
{
    const struct unit *unit;
    struct slab *slab = slab_and_unit_at((uintptr_t)pointer, &unit);
    if (unlikely(size >= load_relaxed(&quick_paths.sizes_below) || !slab))
        return NULL;
    struct small_packet old = plain_locate(slab, unit, (uintptr_t)pointer);
    if ((!plain_confirm(&old, FAMILY_MALLOC) && !small_find(slab, (uintptr_t)pointer, FAMILY_MALLOC, &old)) ||
        unlikely(small_size(&old) >= RESIZE_IN_PLACE_FROM))
        return NULL;
    struct thread *thread = thread_enter_own();
    if (unlikely(!thread))
        return NULL;
    uintptr_t start = quick_make(thread, size, BY_REALLOC, caller);
    if (likely(start)) {
        bytes_copy(start, (uintptr_t)pointer, smaller(size, small_size(&old)));
        small_retire(thread, &old, true, "realloc", thread->sequels.last);
    }
    thread_leave_own(thread);
    return (void *)start;
}
