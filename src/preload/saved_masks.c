/* Jumps and contexts, in which libc saves the kernel's mask. The view goes into a note in the same set. */
#include "base/options/options.h"
#include "base/system/arch.h"
#include "preload/masks.h"
#include "preload/next.h"
#include "preload/start.h"
#include "stack/copies.h"

#include <setjmp.h>

struct saved_mask {
    uint64_t in_kernel;
    uint64_t passed_over[13]; /* libc uses the first few in a jump, for the shadow stack */
    uint64_t view, check;     /* the program may put a set of its own here, with anything in these words */
};
_Static_assert(sizeof(struct saved_mask) <= sizeof(sigset_t), "the note lies within the set");

static uint64_t check_for(uint64_t view)
{
    return hash_step(TRAP_SIGNALS, view);
}

static void note(sigset_t *set, uint64_t view)
{
    struct saved_mask *saved = (struct saved_mask *)set;
    saved->view = view;
    saved->check = check_for(view);
}

/* libc is about to give this set to the kernel. */
static void restore(sigset_t *set)
{
    struct saved_mask *saved = (struct saved_mask *)set;
    uint64_t mask = saved->in_kernel;
    if (saved->check == check_for(saved->view))
        mask |= masks_hidden(saved->view, mask);
    if (saved->in_kernel & TRAP_SIGNALS && start_is_tracking()) {
        note(set, mask);
        saved->in_kernel &= ~TRAP_SIGNALS;
    }
    masks_set_view(mask);
}

/* These return twice, so no frame of ours may be left around them. The body returns where to go on. */
#define BEFORE(name, parameters)                                                                             \
    INTERNAL any_function *before_##name parameters;                                                         \
    __asm__(".pushsection .text; .p2align 4; .globl " #name "; .type " #name ", %function;" #name            \
            ": .cfi_startproc;\n" ARCH_CALL_THEN_JUMP("before_" #name) "\n.cfi_endproc; .size " #name        \
                                                                       ", . - " #name "; .popsection");      \
    __attribute__((used)) any_function *before_##name parameters

BEFORE(__sigsetjmp, (struct __jmp_buf_tag * buffer, int saves_mask))
{
    if (saves_mask)
        note(&buffer->__saved_mask, masks_view());
    return NEXT_AS(any_function, "__sigsetjmp");
}

BEFORE(setjmp, (struct __jmp_buf_tag * buffer))
{
    note(&buffer->__saved_mask, masks_view());
    return NEXT_AS(any_function, "setjmp");
}

BEFORE(getcontext, (ucontext_t * context))
{
    note(&context->uc_sigmask, masks_view());
    return NEXT_AS(any_function, "getcontext");
}

/* The context may be one that a handler was shown. */
static void prepare_to_resume(ucontext_t *context)
{
    restore(&context->uc_sigmask);
    if (options.check_accesses)
        arch_set_pc(context, copies_way_to(arch_context_registers(context).pc));
}

BEFORE(swapcontext, (ucontext_t * from, ucontext_t *to))
{
    note(&from->uc_sigmask, masks_view());
    if (to != from)
        prepare_to_resume(to);
    return NEXT_AS(any_function, "swapcontext");
}

INTERPOSE(int, own_setcontext, "setcontext", (ucontext_t * context))
{
    prepare_to_resume(context);
    return NEXT(setcontext)(context);
}

#define JUMP(name)                                                                                           \
    INTERPOSE(void, own_##name, #name, (struct __jmp_buf_tag * buffer, int value))                           \
    {                                                                                                        \
        if (buffer->__mask_was_saved)                                                                        \
            restore(&buffer->__saved_mask);                                                                  \
        NEXT_AS(own_##name, #name)(buffer, value);                                                           \
    }

JUMP(siglongjmp)
JUMP(longjmp)
JUMP(_longjmp)
JUMP(__longjmp_chk)
