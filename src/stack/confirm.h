/* Whether a stored stack is the caller's. It remembers where each of its return addresses lay. If those words
 * hold the same values now, unwinding would give that stack again. */
#pragma once

#include "base/system/arch.h"
#include "stack/depot.h"

/* Where all code keeps frame pointers, as some distributions have it, there is one of these for each frame.
 * They come after the return addresses, so what they read is in frames that exist. */
static ALWAYS_INLINE bool confirm_fp_checks(const struct stack *stack, const struct registers *caller)
{
    const uintptr_t *words = (const uintptr_t *)caller->sp;
    const struct fp_check *checks = stack_fp_checks(stack);
    size_t count = stack->fp_check_count;
    uintptr_t first = checks->slot == NOT_CONFIRMABLE ? caller->fp : words[checks->slot];
    if (first != (uintptr_t)(words + checks->value))
        return false;
    if (count == USUAL_DEPTH - 1) {
#pragma GCC unroll 10
        for (size_t i = 1; i < USUAL_DEPTH - 1; i++)
            if (unlikely(words[checks[i].slot] != (uintptr_t)(words + checks[i].value)))
                return false;
        return true;
    }
    while (--count)
        if (unlikely(words[checks[count].slot] != (uintptr_t)(words + checks[count].value)))
            return false;
    return true;
}

static ALWAYS_INLINE uintptr_t add_slot(uintptr_t sum, const struct registers *caller, uint16_t slot)
{
    return arch_add_code_word(sum, (const uintptr_t *)caller->sp + slot);
}

/* As checksum_of_usual, with each load a part of its addition. */
static ALWAYS_INLINE uint64_t checksum_of_usual_slots(const struct stack *guess,
                                                      const struct registers *caller)
{
    uint64_t checksum = 0;
#pragma GCC unroll 4
    for (size_t first = 0; first < CHECKSUM_LANES; first++) {
        uint64_t lane = 0;
#pragma GCC unroll 12
        for (size_t i = first; i < USUAL_DEPTH; i += CHECKSUM_LANES)
            lane = checksum_step(i ? add_slot(lane, caller, guess->usual_slots[i]) : caller->pc, 0);
        checksum = checksum_add_lane(checksum, lane);
    }
    return checksum;
}

/* For a guess that is mostly right. This goes by the checksum, and so mostly needs one cache line of the
 * guess. It reads all the words that the guess reaches, whatever the first ones hold. */
static ALWAYS_INLINE bool confirm_by_checksum(const struct stack *guess, const struct registers *caller)
{
    if (likely(guess->is_usual))
        return likely(checksum_of_usual_slots(guess, caller) == guess->key);
    size_t count = guess->frame_count;
    if (count <= 1)
        return checksum_step(0, caller->pc) == guess->key;
    uint64_t checksum = checksum_of_usual_slots(guess, caller);
    for (size_t i = USUAL_DEPTH; i < count; i++)
        checksum = checksum_step(add_slot(checksum, caller, stack_slots(guess)[i]), 0);
    return likely(checksum == guess->key) && (!guess->fp_check_count || confirm_fp_checks(guess, caller));
}

/* Goes outwards frame by frame, and stops at the first that is wrong. `*other_pc` may then say what lay
 * there. */
static ALWAYS_INLINE bool confirm_by_frames(const struct stack *guess, const struct registers *caller,
                                            uint64_t *other_pc)
{
    if (unlikely(guess->pcs[0] != caller->pc))
        return false;
    const uint16_t *slots = stack_slots(guess);
    for (size_t i = 1, count = guess->frame_count; i < count; i++) {
        uintptr_t found = add_slot(0, caller, slots[i]);
        if (unlikely(found != guess->pcs[i])) {
            *other_pc = found;
            return false;
        }
    }
    return likely(!guess->fp_check_count) || confirm_fp_checks(guess, caller);
}
