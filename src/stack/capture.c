#include "stack/capture.h"

#include "base/options/options.h"
#include "base/system/lock.h"
#include "stack/bounds.h"
#include "stack/module.h"
#include "stack/unwind.h"

enum { FIRST_CAPACITY = 512, MOST_CAPACITY = 1 << 17 };

table_handle stack_memo;
static size_t memo_stores;

/* The first memo is static, since a capture must work when there is no memory left. */
void stack_capture_start(void)
{
    static const struct stack *first_slots[FIRST_CAPACITY] SPARSE;
    stack_memo = table_in(first_slots, FIRST_CAPACITY);
}

static void clear_memo(void)
{
    table_handle memo = load_acquire(&stack_memo);
    const struct stack **slots = table_slots(memo);
    for (size_t i = 0; i < table_capacity(memo); i++)
        store_relaxed(&slots[i], NULL);
    store_relaxed(&memo_stores, 0);
}

/* A crowded memo makes every lookup try strangers first, so it starts afresh, larger while it can. */
static void make_room(void)
{
    lock_take(LOCK_STACKS);
    size_t capacity = table_capacity(stack_memo);
    if (load_relaxed(&memo_stores) > capacity / 2) {
        table_handle grown = capacity < MOST_CAPACITY ? table_create(capacity * 4, sizeof(void *)) : 0;
        if (grown)
            store_release(&stack_memo, grown);
        else
            clear_memo();
        store_relaxed(&memo_stores, 0);
    }
    lock_release(LOCK_STACKS);
}

bool stack_fp_checks_hold(const struct stack *stack, const struct registers *caller)
{
    const uintptr_t *words = (const uintptr_t *)caller->sp;
    const struct fp_check *checks = stack_fp_checks(stack);
    for (unsigned i = 0; i < stack->fp_check_count; i++) {
        uintptr_t fp = checks[i].slot == NOT_CONFIRMABLE ? caller->fp : words[checks[i].slot];
        if (fp != (uintptr_t)(words + checks[i].value))
            return false;
    }
    return true;
}

static uint16_t note_slot(struct stack_draft *draft, uintptr_t sp, uintptr_t address)
{
    size_t slot = smaller((address - sp) / WORD, NOT_CONFIRMABLE);
    draft->reach = larger(draft->reach, slot);
    return slot;
}

static void collect(struct stack_draft *draft, const struct registers *caller, struct range own_stack)
{
    struct unwinder unwinder;
    unwind_start(&unwinder, caller, own_stack);
    draft->frame_count = draft->fp_check_count = draft->first_outside = draft->reach = 0;
    draft->slots[0] = 0;
    for (;;) {
        unsigned index = draft->frame_count++;
        draft->pcs[index] = unwinder.at.pc;
        draft->modules[index] = unwinder.rule.module;
        if (draft->first_outside == index && unwinder.rule.is_runtime && index < MOST_RUNTIME_FRAMES)
            draft->first_outside++;
        uintptr_t fp = unwinder.at.fp;
        uintptr_t fp_slot = unwinder.fp_slot;
        if (draft->frame_count - draft->first_outside == options.depth || !unwind_step(&unwinder))
            break;
        draft->slots[index + 1] = note_slot(draft, caller->sp, unwinder.pc_slot);
        if (unwinder.used_fp)
            draft->fp_checks[draft->fp_check_count++] =
                (struct fp_check){fp_slot ? note_slot(draft, caller->sp, fp_slot) : NOT_CONFIRMABLE,
                                  note_slot(draft, caller->sp, fp)};
    }
    if (unwinder.irregular)
        draft->reach = NOT_CONFIRMABLE;
}

const struct stack *stack_unwind(const struct registers *caller, struct range own_stack,
                                 const struct stack **memo_slot)
{
    struct stack_draft draft;
    collect(&draft, caller, own_stack);
    const struct stack *stack = depot_intern(&draft);
    /* The depot's copy may have been laid out otherwise, under another alloca. */
    uint64_t clue;
    if (memo_slot && stack->reach == draft.reach && stack->reach != NOT_CONFIRMABLE &&
        stack_is_current(stack, caller, SIZE_MAX, &clue)) {
        store_release(memo_slot, stack);
        if (fetch_add(&memo_stores, 1) >= table_capacity(load_relaxed(&stack_memo)) / 2)
            make_room();
    }
    return stack;
}

const struct stack *stack_capture_here(const struct registers *caller)
{
    return stack_unwind(caller, stack_bounds_of_this_thread(), NULL);
}

void stack_note_loader_free(const void *block)
{
    if (module_note_loader_free(block)) {
        rules_forget();
        clear_memo();
    }
}
