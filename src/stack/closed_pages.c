#include "stack/closed_pages.h"

#include "base/compiler.h"

struct load {
    int32_t offset; /* of the instruction, from here */
    uint32_t length;
};

/* The linker defines both. */
extern INTERNAL const struct load first_load[] __asm__("__start_loads_that_may_fault");
extern INTERNAL const struct load end_of_loads[] __asm__("__stop_loads_that_may_fault");

bool closed_pages_skip_load(const siginfo_t *info, ucontext_t *context)
{
    uintptr_t pc = arch_context_registers(context).pc;
    for (const struct load *load = first_load; load < end_of_loads && info->si_code > 0; load++) {
        if ((uintptr_t)load + load->offset == pc) {
            arch_set_pc(context, pc + load->length);
            return true;
        }
    }
    return false;
}
