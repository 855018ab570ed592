#include "stack/successors.h"

/* No mark is even. Threads share a stack, so its successor is set once, and at most withdrawn. */
enum { NOT_YET_SET = 0, WITHDRAWN = 2 };

const struct stack *stack_capture_successor(struct successors *successors, const struct registers *caller,
                                            size_t hint, const struct range *bounds)
{
    const struct stack *stack = stack_capture(caller, *bounds);
    size_t depth = successors->top - caller->sp;
    uint16_t mark = successor_mark(depth);
    if (depth >= successors->deepest || stack->reach >= mark - 1)
        return stack;
    uintptr_t successor = (uintptr_t)stack << SUCCESSOR_MARK_BITS | mark;
    uintptr_t *first = (uintptr_t *)&successors->last->successor;
    uintptr_t held = load_relaxed(first);
    /* One with the same mark would hide the table from all the others. */
    if ((uint16_t)held == mark && held != successor)
        store_relaxed(first, WITHDRAWN);
    store_release(held == NOT_YET_SET ? first : successor_in_table(successors, caller, hint), successor);
    return stack;
}

/* Pages that were never used stay untouched. */
static void forget(uintptr_t *successor)
{
    if (load_relaxed(successor))
        store_relaxed(successor, NOT_YET_SET);
}

void successors_forget(struct successors *successors)
{
    for (size_t i = 0; i < COUNT_OF(successors->others); i++)
        forget(&successors->others[i]);
}

void stacks_forget_successors(void)
{
    for (uint32_t id = 0, last = depot_last_id(); id <= last; id++)
        forget((uintptr_t *)&depot_stack(id)->successor);
}
