#include "track/accesses/interruptions.h"

#include "stack/copies.h"

/* Takes back what a sequence has pushed. */
static void roll_back(const struct copy_position *position, ucontext_t *context)
{
#if defined(__x86_64__)
    enum { LOADED_FLAGS = 0xd5, OVERFLOW_FLAG = 0x800 };
    greg_t *registers = context->uc_mcontext.gregs;
    const greg_t *stack = (const greg_t *)registers[REG_RSP];
    if (position->pushed >= PUSHED_FLAGS) {
        greg_t saved = *stack++;
        registers[REG_EFL] &= ~(greg_t)(LOADED_FLAGS | OVERFLOW_FLAG);
        registers[REG_EFL] |= (saved >> 8 & LOADED_FLAGS) | (saved & 1 ? OVERFLOW_FLAG : 0);
    }
    if (position->pushed >= PUSHED_RAX)
        registers[REG_RAX] = *stack++;
    if (position->pushed >= PUSHED_RCX)
        registers[REG_RCX] = *stack++;
    registers[REG_RSP] = (greg_t)stack + skipped_bytes(position->skips);
#else
    (void)position, (void)context;
#endif
}

bool interruption_passes_over_test(const siginfo_t *info, ucontext_t *context)
{
    typedef int32_t __attribute__((aligned(1), may_alias)) unaligned_offset;
    struct copy_position position;
    if ((info->si_signo != SIGSEGV && info->si_signo != SIGBUS) || info->si_code <= 0 ||
        !copies_locate(arch_context_registers(context).pc, &position) || position.kind < ROW_ACCESS_TEST)
        return false;
    roll_back(&position, context);
    /* The stub asks the heap, and reads nothing at the address. */
    int32_t to_stub = position.kind == ROW_ACCESS_TEST ? ((const unaligned_offset *)position.end)[-1] : 0;
    arch_set_pc(context, position.end + to_stub);
    return true;
}

struct interruption interruption_show_original(siginfo_t *info, ucontext_t *context)
{
    uintptr_t pc = arch_context_registers(context).pc;
    struct copy_position position;
    if (!copies_locate(pc, &position))
        return (struct interruption){pc, pc};
    roll_back(&position, context);
    arch_set_pc(context, position.original);
    /* SIGILL, SIGFPE and SIGSYS come with the address of the code. */
    if (info && info->si_code > 0 && (uintptr_t)info->si_addr == pc)
        info->si_addr = (void *)position.original;
    return (struct interruption){position.original, position.restart};
}

void interruption_resume(struct interruption interruption, ucontext_t *context)
{
    uintptr_t pc = arch_context_registers(context).pc;
    arch_set_pc(context, pc == interruption.shown ? interruption.restart : copies_way_to(pc));
}
