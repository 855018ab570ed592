#include "stack/unwind.h"

#include "base/system/interrupted_instruction.h"
#include "stack/expression.h"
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
    *value = arch_add_word(0, (const uintptr_t *)address);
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
    unwinder->interrupted = context;
    return true;
}

static bool read_register(void *context, uint64_t number, uintptr_t *value)
{
    const struct unwinder *unwinder = context;
    if (number == DWARF_SP || number == DWARF_FP)
        *value = number == DWARF_SP ? unwinder->at.sp : unwinder->at.fp;
    else if (number < ARCH_GENERAL_REGISTERS && unwinder->interrupted)
        *value = arch_dwarf_register(unwinder->interrupted, number);
    else if (number == ARCH_GENERAL_REGISTERS) /* the pc, which a stub in the PLT goes by */
        *value = unwinder->at.pc - 1;
    else
        return false;
    return true;
}

static bool read_memory(void *unwinder, uintptr_t address, uintptr_t *value)
{
    return read_word(unwinder, address, value);
}

/* A rule has no room for these rare frames, so their row is looked up again. */
static COLD NOINLINE bool compute_base(struct unwinder *unwinder, uintptr_t *base)
{
    const struct module *module = module_by_id(unwinder->rule.module);
    struct frame_row row;
    unwinder->irregular = true;
    if (!eh_frame_find(module->range, module->eh_frame_header, unwinder->at.pc - 1, &row))
        return false;
    if (!row.base_expression) {
        if (!read_register(unwinder, row.base_register, base))
            return false;
        *base += row.base_offset;
        return true;
    }
    struct reader code = reader_at(module->range, row.base_expression);
    return expression_evaluate(read_block(&code, read_leb(&code, false)),
                               &(struct expression_source){read_register, read_memory, unwinder}, base);
}

static bool find_base(struct unwinder *unwinder, uintptr_t *base)
{
    struct rule rule = unwinder->rule;
    unwinder->used_fp = rule.base != BASE_FROM_SP;
    *base = (unwinder->used_fp ? unwinder->at.fp : unwinder->at.sp) + (intptr_t)rule.base_words * WORD;
    if (likely(rule.base < BASE_LOADED_FROM_FP))
        return true;
    if (rule.base == BASE_COMPUTED)
        return compute_base(unwinder, base);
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
    /* A routine with no frame has not touched the register that its caller keeps the base in. */
    if (base - at->sp > WORD)
        unwinder->interrupted = NULL;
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
