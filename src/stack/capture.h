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

enum { MOST_GUESSES = 8, USUAL_DEPTH = 12 };

/* Call before the first capture. */
void stack_capture_start(void);

/* Unwinds, and stores the result in `*memo_slot` if that is given. */
const struct stack *stack_unwind(const struct registers *caller, struct range own_stack,
                                 const struct stack **memo_slot);

/* Call with each block that the loader frees, which is how a dlclose shows. */
void stack_note_loader_free(const void *block);

bool stack_fp_checks_hold(const struct stack *stack, const struct registers *caller);

static ALWAYS_INLINE bool stack_frames_hold(const struct stack *guess, size_t count, const uintptr_t *words,
                                            uint64_t *clue)
{
    const uint16_t *slots = (const uint16_t *)(guess->pcs + count);
#pragma GCC unroll 11
    for (size_t i = 1; i < count; i++) {
        uintptr_t found = words[slots[i]] & ARCH_CODE_MASK;
        if (unlikely(found != guess->pcs[i])) {
            *clue = found;
            return false;
        }
    }
    return true;
}

/* `room` is how many words above sp may be read. If the guess is wrong, `*clue` may say how. */
static ALWAYS_INLINE bool stack_is_current(const struct stack *guess, const struct registers *caller,
                                           size_t room, uint64_t *clue)
{
    if (unlikely(guess->pcs[0] != caller->pc || guess->reach >= room))
        return false;
    /* Most stacks are cut at the default depth, and a count known here makes straight code. */
    const uintptr_t *words = (const uintptr_t *)caller->sp;
    bool holds = guess->frame_count == USUAL_DEPTH
                     ? stack_frames_hold(guess, USUAL_DEPTH, words, clue)
                     : stack_frames_hold(guess, guess->frame_count, words, clue);
    return holds && (likely(!guess->fp_check_count) || stack_fp_checks_hold(guess, caller));
}

static ALWAYS_INLINE const struct stack *stack_capture(const struct registers *caller, struct range own_stack)
{
    /* On a stack that is not the thread's own, only the page in use is known to be there. */
    uintptr_t top =
        likely(range_holds(own_stack, caller->sp)) ? own_stack.end : round_up(caller->sp, 4 * KIB);
    size_t room = (top - caller->sp) / sizeof(uintptr_t);
    table_handle memo = load_acquire(&stack_memo);
    uint64_t key = hash_step(room, caller->pc);
    const struct stack **slot;
    int guesses = 0;
    do {
        slot = (const struct stack **)table_slots(memo) + table_index(memo, key);
        const struct stack *guess = load_acquire(slot);
        if (unlikely(!guess))
            break;
        uint64_t clue = 0;
        if (likely(stack_is_current(guess, caller, room, &clue)))
            return guess;
        key = hash_step(key, clue);
    } while (++guesses < MOST_GUESSES);
    return stack_unwind(caller, own_stack, slot);
}

/* For rare uses, in any thread. `interrupted`, if given, has the other registers at `from`. */
const struct stack *stack_capture_to_depth(const struct registers *from, const ucontext_t *interrupted,
 unsigned depth);
const struct stack *stack_capture_here(const struct registers *caller);
