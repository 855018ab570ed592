#include "stack/sequels.h"

/* No mark is even. Threads share a stack, so its sequel is set once, and at most withdrawn. */
enum { NOT_YET_SET = 0, WITHDRAWN = 2 };

const struct stack *stack_capture_sequel(struct sequels *sequels, const struct registers *caller, size_t hint,
                                         const struct range *bounds)
{
    const struct stack *stack = stack_capture(caller, *bounds);
    size_t depth = sequels->top - caller->sp;
    uint16_t mark = sequel_mark(depth);
    if (depth >= sequels->deepest || stack->reach >= mark - 1)
        return stack;
    uintptr_t sequel = (uintptr_t)stack << SEQUEL_MARK_BITS | mark;
    uintptr_t *first = (uintptr_t *)&sequels->last->sequel;
    uintptr_t held = load_relaxed(first);
    /* One with the same mark would hide the table from all the others. */
    if ((uint16_t)held == mark && held != sequel)
        store_relaxed(first, WITHDRAWN);
    store_release(held == NOT_YET_SET ? first : sequel_in_table(sequels, caller, hint), sequel);
    return stack;
}

/* Pages that were never used stay untouched. */
static void forget(uintptr_t *sequel)
{
    if (load_relaxed(sequel))
        store_relaxed(sequel, NOT_YET_SET);
}

void sequels_forget(struct sequels *sequels)
{
    for (size_t i = 0; i < COUNT_OF(sequels->others); i++)
        forget(&sequels->others[i]);
}

void stacks_forget_sequels(void)
{
    for (uint32_t id = 0, last = depot_last_id(); id <= last; id++)
        forget((uintptr_t *)&depot_stack(id)->sequel);
}
