#include "base/system/spare_stack.h"

#include "base/system/arch.h"
#include "base/system/mapping.h"
#include "base/system/sys.h"

#define SPARE_STACK_SIZE (128 * KIB)

INTERNAL void call_on_stack(void *context, void (*work)(void *context), void *top);
__asm__(".pushsection .text; .p2align 4; .globl call_on_stack; .hidden call_on_stack;"
        ".type call_on_stack, %function; call_on_stack: .cfi_startproc;\n" ARCH_CALL_ON_STACK
        "\n.cfi_endproc; .size call_on_stack, . - call_on_stack; .popsection");

THREAD_LOCAL struct range spare_stack_in_use;

void spare_stack_run(void (*work)(void *context), void *context)
{
    char *stack = mapping_create(SPARE_STACK_SIZE);
    if (!stack) {
        work(context);
        return;
    }
    uint64_t mask = sys_signal_mask(SIG_BLOCK, UINT64_MAX);
    spare_stack_in_use = (struct range){(uintptr_t)stack, (uintptr_t)stack + SPARE_STACK_SIZE};
    call_on_stack(context, work, stack + SPARE_STACK_SIZE);
    spare_stack_in_use = (struct range){0};
    sys_signal_mask(SIG_SETMASK, mask);
    mapping_destroy(stack, SPARE_STACK_SIZE);
}
