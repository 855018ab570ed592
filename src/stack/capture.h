/* Gives the caller's stack, mostly without unwinding it.
 *
 * A stored stack remembers where each of its return addresses lay. If those words hold the same values
 * now, unwinding would give that stack again. The memo guesses which stack to try: first from the caller
 * and the depth of sp, then also from each return address that proved a guess wrong. A guess is always
 * confirmed in full, so the memo needs no lock and no exact keys. */
#pragma once

#include "base/containers/table.h"
#include "base/system/arch.h"
#include "stack/depot.h"

extern INTERNAL table_handle stack_memo;

enum { USUAL_DEPTH = 12 };

/* Call before the first capture. */
void stack_capture_start(void);

/* Call with each block that the loader frees, which is how a dlclose shows. If it was one, this returns true,
 * and all sequels must be forgotten. */
bool stack_note_loader_free(const void *block);

/* Where all code keeps frame pointers, as some distributions have it, there is one of these for each frame.
 */
static ALWAYS_INLINE bool stack_fp_checks_hold(const struct stack *stack, const struct registers *caller)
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

static ALWAYS_INLINE bool stack_frame_holds(const struct stack *guess, size_t count, size_t index,
                                            const struct registers *caller, uint64_t *clue)
{
    const uint16_t *slots = (const uint16_t *)(guess->pcs + count);
    uintptr_t found = ((const uintptr_t *)caller->sp)[slots[index]] & ARCH_CODE_MASK;
    if (likely(found == guess->pcs[index]))
        return true;
    *clue = found;
    return false;
}

/* A test of the count for each frame is foreseen better than the end of one loop. */
static ALWAYS_INLINE bool stack_frames_hold(const struct stack *guess, size_t count,
                                            const struct registers *caller, uint64_t *clue)
{
#pragma GCC unroll 11
    for (size_t i = 1; i < USUAL_DEPTH; i++) {
        if (i >= count)
            return true;
        if (!stack_frame_holds(guess, count, i, caller, clue))
            return false;
    }
    for (size_t i = USUAL_DEPTH; i < count; i++)
        if (!stack_frame_holds(guess, count, i, caller, clue))
            return false;
    return true;
}

/* The words that `guess` reaches must be readable. If it is wrong, `*clue` may say how. */
static ALWAYS_INLINE bool stack_is_current(const struct stack *guess, const struct registers *caller,
                                           uint64_t *clue)
{
    if (unlikely(guess->pcs[0] != caller->pc))
        return false;
    /* Most stacks are cut at the default depth, and a count known here makes straight code. */
    size_t count = guess->frame_count;
    if (likely(count == USUAL_DEPTH)) {
#pragma GCC unroll 11
        for (size_t i = 1; i < USUAL_DEPTH; i++)
            if (!stack_frame_holds(guess, USUAL_DEPTH, i, caller, clue))
                return false;
    } else if (!stack_frames_hold(guess, count, caller, clue)) {
        return false;
    }
    return likely(!guess->fp_check_count) || stack_fp_checks_hold(guess, caller);
}

const struct stack *stack_capture(const struct registers *caller, struct range own_stack);

/* For rare uses, in any thread. `interrupted`, if given, has the other registers at `from`. */
const struct stack *stack_capture_to_depth(const struct registers *from, const ucontext_t *interrupted,
                                           unsigned depth);
const struct stack *stack_capture_here(const struct registers *caller);
