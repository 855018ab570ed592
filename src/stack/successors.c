#include "stack/successors.h"

const struct stack *successors_learn(struct successors *successors, const struct registers *caller,
                                     size_t hint, const struct range *bounds)
{
    const struct stack *stack = stack_capture(caller, *bounds);
    size_t depth = successors->top - caller->sp;
    uint16_t mark = successor_mark(depth);
    if (depth < successors->deepest && stack->reach < mark - 1)
        store_relaxed(successors_entry(successors, caller, hint),
                      (uintptr_t)stack << SUCCESSOR_MARK_BITS | mark);
    return stack;
}

void successors_forget(struct successors *successors)
{
    /* Pages that were never used stay untouched. */
    for (size_t i = 0; i < COUNT_OF(successors->table); i++)
        if (load_relaxed(&successors->table[i]))
            store_relaxed(&successors->table[i], 0);
}
