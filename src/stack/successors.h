/* Programs repeat themselves, so the stack before tells which comes now. Each thread has a table of those
 * successors. */
#pragma once

#include "stack/capture.h"
#include "stack/confirm.h"

enum { SUCCESSOR_LOG = 12 };

/* One thread's. */
struct successors {
    const struct stack *last; /* never NULL */
    uintptr_t top;            /* of the thread's stack */
    size_t deepest; /* how far below it a successor may be tried: all words above must be readable */
    uintptr_t table[1 << SUCCESSOR_LOG];
};

/* A successor is one word: a stack, above the mark of the depth at which it was seen. A mark is odd, and
 * exceeds the words between sp and the top by at most one. */
enum { SUCCESSOR_MARK_BITS = 16 };

static ALWAYS_INLINE uint16_t successor_mark(size_t depth)
{
    return depth / sizeof(uintptr_t) | 1;
}

/* `hint` is any small number that tends to be the same whenever the stack is. */
static ALWAYS_INLINE uintptr_t *successors_entry(struct successors *successors,
                                                 const struct registers *caller, size_t hint)
{
    /* The last stack is known latest, so it does not wait for the multiplication. */
    uint32_t key = (uint32_t)(caller->sp + caller->pc + hint) * 0x9e3779b1U;
    return &successors->table[(key >> (32 - SUCCESSOR_LOG) ^ (uintptr_t)successors->last / 16) %
                              COUNT_OF(successors->table)];
}

/* NULL unless the stack is one that came here before. The caller makes it `last` if it uses it. */
static ALWAYS_INLINE const struct stack *successors_confirm(struct successors *successors,
                                                            const struct registers *caller, size_t hint)
{
    size_t depth = successors->top - caller->sp;
    if (unlikely(depth >= successors->deepest))
        return NULL;
    uintptr_t successor = computed_once(load_loosely(successors_entry(successors, caller, hint)));
    if (unlikely((uint16_t)successor != successor_mark(depth)))
        return NULL;
    const struct stack *stack = (const struct stack *)(successor >> SUCCESSOR_MARK_BITS);
    return confirm_by_checksum(stack, caller) ? stack : NULL;
}

/* Captures a stack that was not expected, and expects it next time. */
const struct stack *successors_learn(struct successors *successors, const struct registers *caller,
                                     size_t hint, const struct range *bounds);

static ALWAYS_INLINE const struct stack *successors_capture(struct successors *successors,
                                                            const struct registers *caller, size_t hint,
                                                            const struct range *bounds)
{
    return successors->last = successors_confirm(successors, caller, hint)
                                  ?: successors_learn(successors, caller, hint, bounds);
}

/* After a module was unloaded. Any thread may call this. */
void successors_forget(struct successors *successors);
