#include "track/packets/small.h"

#include "track/experiment/experiment.h"

static uint64_t draw_number(struct thread *thread, size_t size, const struct stack *stack)
{
    return likely(!load_relaxed(&quick_paths.must_ask))
               ? number_draw(&thread->numbers)
               : schedule_draw_if_uneventful(&thread->numbers, size, stack);
}

static bool has_short_guards(struct range slot, uintptr_t end)
{
    return guards.low == LEAST_GUARD && slot.end - end <= LONGEST_SHORT_GUARD;
}

/* Guards of 16 to 48 bytes, as ckalloc-valgrind has them, are three pairs of words that may overlap. */
static ALWAYS_INLINE bool is_in_three_pairs(uintptr_t begin, uintptr_t end)
{
    return end - begin - sizeof(loose_pair) <= 2 * sizeof(loose_pair);
}

#define EACH_OF_THREE_PAIRS(at, begin, end)                                                                  \
    for (uintptr_t step_ = 0, at = (begin); step_ < 3;                                                       \
         at = smaller(at + sizeof(loose_pair), (end) - sizeof(loose_pair)), step_++)

static ALWAYS_INLINE void guard_write(uintptr_t begin, uintptr_t end, uint64_t pattern)
{
    if (!is_in_three_pairs(begin, end)) {
        pattern_write(begin, end, pattern);
        return;
    }
    EACH_OF_THREE_PAIRS(at, begin, end)
        PAIR_AT(at) = (loose_pair){0} + pattern_from(pattern, at);
}

static ALWAYS_INLINE bool guard_holds(uintptr_t begin, uintptr_t end, uint64_t pattern)
{
    if (!is_in_three_pairs(begin, end))
        return pattern_holds(begin, end, pattern);
    loose_pair changed = {0};
    EACH_OF_THREE_PAIRS(at, begin, end)
        changed |= PAIR_AT(at) ^ pattern_from(pattern, at);
    return pair_is_zero(changed);
}

uintptr_t small_make(struct thread *thread, size_t size, enum allocator allocator, const struct stack *stack)
{
    unsigned size_class = size_class_for(size);
    struct slot slot;
    if (unlikely(plan.stack_hash) || sampler_wants(&thread->sampler, stack) ||
        unlikely(!cache_take(&thread->cache, size_class, load_relaxed(&stack->is_short_lived), &slot)))
        return 0;
    uint64_t number = draw_number(thread, size, stack);
    if (!number) {
        cache_put_unused(&thread->cache, size_class, slot);
        return 0;
    }
    uintptr_t start = slot.address + guards.low;
    struct range whole = {slot.address, slot.address + size_class_stride(size_class)};
    record_begin_change(slot.record);
    uint64_t fill = allocator == BY_CALLOC ? 0 : new_fill(stack->id);
    bool is_filled = allocator == BY_CALLOC || likely(load_relaxed(&options.init));
    if (unlikely(board))
        fill = experiment_note_small(stack, size, is_filled ? fill : 0);
    if (is_filled && size_class <= TINY_CLASSES)
        tiny_slot_fill(whole, fill);
    else if (is_filled)
        pattern_write(start, start + round_up(size, 8), fill);
    if (is_filled && has_short_guards(whole, start + size)) {
        short_guards_write(whole, whole.end - start - size, guard_pattern(number), fill);
    } else {
        guard_write(whole.begin, start, guard_pattern(number));
        guard_write(start + size, whole.end, guard_pattern(number));
    }
    record_publish(slot.record, identity_of(number, size), live_status(allocator, stack));
    counters_add(&thread->counters, size);
    return start;
}

ALWAYS_INLINE bool small_confirm(struct small_packet *packet, enum family family)
{
    packet->seen = record_read(packet->slot.record);
    uint64_t pattern = guard_pattern(packet->seen.identity.number);
    struct range slot = small_slot(packet);
    uintptr_t start = slot.begin + guards.low;
    uintptr_t end = start + small_size(packet);
    if (!is_live_in_family(packet->seen.status, family))
        return false;
    return has_short_guards(slot, end)
               ? short_guards_hold(slot, slot.end - end, pattern)
               : guard_holds(slot.begin, start, pattern) && guard_holds(end, slot.end, pattern);
}

ALWAYS_INLINE void small_retire(struct thread *thread, const struct small_packet *packet, bool by_realloc,
                                const char *call_name, const struct stack *stack)
{
    struct range slot = small_slot(packet);
    counters_remove(&thread->counters, small_size(packet));
    if (unlikely(!options.quarantine || load_relaxed(&stack->is_excused))) {
        record_set_status(packet->slot.record,
                          freed_status(packet->seen.status, STATE_DROPPED, by_realloc, stack));
        cache_put(&thread->cache, size_class_of(packet->stride), packet->slot);
        return;
    }
    record_begin_change(packet->slot.record);
    if (packet->stride <= TINY_LIMIT)
        tiny_slot_fill(slot, FREED_FILL);
    else
        pattern_write(slot.begin, slot.end, FREED_FILL);
    record_set_status(packet->slot.record, freed_status(packet->seen.status, STATE_FREED, by_realloc, stack));
    if (quarantine_has_room(&thread->quarantine, packet->stride))
        quarantine_push(&thread->quarantine, slot.begin, packet->stride);
    else
        quarantine_add_and_evict(&thread->quarantine, &thread->cache,
                                 slot_word_of(slot.begin, packet->stride), call_name, stack);
}

bool small_release(struct thread *thread, struct small_packet *packet, enum family family, size_t size,
                   const char *call_name)
{
    if (!small_confirm(packet, family) || (size != ANY_SIZE && size != small_size(packet)) ||
        !small_take(packet))
        return false;
    small_retire(thread, packet, false, call_name, thread->successors.last);
    return true;
}
