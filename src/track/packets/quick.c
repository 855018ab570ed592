#include "track/packets/quick.h"

#include "heap/bytes.h"
#include "track/packets/plain.h"

static ALWAYS_INLINE uintptr_t make(struct thread *thread, size_t size, enum allocator allocator,
                                    const struct registers *caller)
{
    bool is_plain = size_is_plain(size);
    const struct stack *stack =
        stack_capture_next(&thread->successors, caller, is_plain ? tiny_class_for(size) : 0, &own_stack);
    uintptr_t start = is_plain ? plain_make(thread, size, allocator, stack) : 0;
    return start ? start : small_make(thread, size, allocator, stack);
}

void *quick_allocate(size_t size, enum allocator allocator, const struct registers *caller)
{
    struct thread *thread = likely(size < load_relaxed(&quick_paths.sizes_below)) ? thread_enter_own() : NULL;
    if (unlikely(!thread))
        return NULL;
    uintptr_t start = make(thread, size, allocator, caller);
    thread_leave_own(thread);
    return (void *)start;
}

bool quick_release(const void *pointer, enum family family, size_t size, const char *call_name,
                   const struct registers *caller)
{
    uintptr_t start = (uintptr_t)pointer;
    struct small_packet packet;
    if (!plain_locate(start, &packet) && (!load_relaxed(&quick_paths.frees) || !small_locate(start, &packet)))
        return false;
    struct thread *thread = thread_enter_own();
    if (unlikely(!thread))
        return false;
    slot_prefetch(packet.slot, packet.stride);
    stack_capture_next(&thread->successors, caller, 0, &own_stack);
    bool is_done = small_release(thread, &packet, family, size, call_name);
    thread_leave_own(thread);
    return is_done;
}

/* From 16 to 32 bytes are common, and not worth a call. */
static ALWAYS_INLINE void copy_contents(uintptr_t to, uintptr_t from, size_t size)
{
    const size_t pair = sizeof(loose_pair);
    if (size - pair > pair) {
        bytes_copy(to, from, size);
        return;
    }
    PAIR_AT(to) = PAIR_AT(from);
    PAIR_AT(to + size - pair) = PAIR_AT(from + size - pair);
}

void *quick_resize(void *pointer, size_t size, const struct registers *caller)
{
    uintptr_t old_start = (uintptr_t)pointer;
    if (unlikely(size >= load_relaxed(&quick_paths.sizes_below)))
        return NULL;
    struct small_packet old;
    bool is_plain = plain_locate(old_start, &old) && plain_confirm(&old, FAMILY_MALLOC, ANY_SIZE);
    if (unlikely(!is_plain) && (!small_locate(old_start, &old) || !small_confirm(&old, FAMILY_MALLOC) ||
                                small_size(&old) >= RESIZE_IN_PLACE_FROM))
        return NULL;
    struct thread *thread = thread_enter_own();
    if (unlikely(!thread))
        return NULL;
    bool is_taken = small_take(&old);
    uintptr_t start = is_taken ? make(thread, size, BY_REALLOC, caller) : 0;
    if (likely(start)) {
        copy_contents(start, old_start, smaller(size, small_size(&old)));
        if (likely(is_plain) && plain_can_retire(thread, &old, thread->successors.last))
            plain_retire(thread, &old, true, thread->successors.last);
        else
            small_retire(thread, &old, true, "realloc", thread->successors.last);
    } else if (is_taken) {
        record_put_back(old.slot.record);
    }
    thread_leave_own(thread);
    return (void *)start;
}
