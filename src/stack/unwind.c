#include "stack/unwind.h"

#include "stack/module.h"

enum { SMALLEST_PAGE = 4096, LARGEST_FOREIGN_FRAME = 1 << 20 };

static void move_to(struct unwinder *unwinder, const struct registers *registers)
{
    unwinder->at = *registers;
    unwinder->rule = rule_for(registers->pc - 1);
    unwinder->readable.begin = registers->sp - ARCH_RED_ZONE;
    unwinder->readable.end =
        range_holds(unwinder->own, registers->sp) ? unwinder->own.end : unwinder->readable.begin;
}

void unwind_start(struct unwinder *unwinder, const struct registers *from, struct range own_stack)
{
    *unwinder = (struct unwinder){.own = own_stack};
    move_to(unwinder, from);
}

/* A coroutine's or signal stack has no known end, but it does not reach across an unreadable page. */
static COLD bool extend_readable(struct unwinder *unwinder, uintptr_t address)
{
    struct range *readable = &unwinder->readable;
    if (readable->end == unwinder->own.end || address - readable->end > LARGEST_FOREIGN_FRAME)
        return false;
    for (uintptr_t next = larger(readable->end, smaller(address, unwinder->at.sp));
         readable->end <= address;) {
        if (!address_is_readable(next))
            return false;
        next = readable->end = round_up(next + 1, SMALLEST_PAGE);
    }
    return true;
}

static ALWAYS_INLINE bool read_word(struct unwinder *unwinder, uintptr_t address, uintptr_t *value)
{
    if (unlikely(address % WORD ||
                 (!range_holds(unwinder->readable, address) && !extend_readable(unwinder, address)))) {
        unwinder->irregular = true;
        return false;
    }
    *value = *(const uintptr_t *)address;
    return true;
}

static COLD bool step_over_signal(struct unwinder *unwinder)
{
    const ucontext_t *context = (const ucontext_t *)(unwinder->at.sp + ARCH_CONTEXT_FROM_SIGNAL_SP);
    uintptr_t last;
    unwinder->irregular = true;
    if (!read_word(unwinder, (uintptr_t)(arch_context_general(context) + ARCH_GENERAL_REGISTERS), &last))
        return false;
    struct registers interrupted = registers_at_signal(context);
    move_to(unwinder, &interrupted);
    return true;
}

static bool find_base(struct unwinder *unwinder, uintptr_t *base)
{
    struct rule rule = unwinder->rule;
    unwinder->used_fp = rule.base != BASE_FROM_SP;
    *base = (unwinder->used_fp ? unwinder->at.fp : unwinder->at.sp) + (intptr_t)rule.base_words * WORD;
    if (likely(rule.base != BASE_LOADED_FROM_FP))
        return true;
    unwinder->irregular = true;
    return read_word(unwinder, *base, base);
}

bool unwind_step(struct unwinder *unwinder)
{
    struct rule rule = unwinder->rule;
    struct registers *at = &unwinder->at;
    if (unlikely(rule.base == BASE_SIGNAL))
        return step_over_signal(unwinder);
    uintptr_t base;
    if (rule.base == BASE_UNKNOWN || rule.return_save >= SAVE_AT_FP || !find_base(unwinder, &base))
        return false;

    uintptr_t pc = at->link;
    unwinder->irregular |= rule.return_save != SAVE_AT_BASE || base <= at->sp;
    unwinder->pc_slot = base + rule_return_offset(rule);
    if (base < at->sp || (rule.return_save == SAVE_AT_BASE && !read_word(unwinder, unwinder->pc_slot, &pc)))
        return false;
    if (rule.fp_save == SAVE_AT_BASE || rule.fp_save == SAVE_AT_FP) {
        unwinder->fp_slot = (rule.fp_save == SAVE_AT_BASE ? base : at->fp) + rule_fp_offset(rule);
        if (!read_word(unwinder, unwinder->fp_slot, &at->fp))
            return false;
    }
    at->pc = pc & ARCH_CODE_MASK;
    at->sp = base;
    at->link = 0;
    if (unlikely(at->pc < SMALLEST_PAGE)) {
        unwinder->irregular = true;
        return false;
    }
    unwinder->rule = rule_for(at->pc - 1);
    return true;
}
