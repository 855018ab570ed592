/* Lets an interrupted thread run one instruction, and get a signal after it. One thread at a time, and only
 * where ARCH_CAN_STEP. */
#pragma once

#include "base/system/arch.h"

static inline uint64_t *signal_mask_of(ucontext_t *context)
{
    return (uint64_t *)&context->uc_sigmask;
}

/* These take and release LOCK_STEP, and keep other signals from the thread between them. The second is given
 * what the first returns. */
uint64_t stepping_take_turn(ucontext_t *context);
void stepping_give_turn(ucontext_t *context, uint64_t signal_mask);

/* A debugger would swallow the SIGTRAP that ends a step. So under one, a copy of the instruction runs at the
 * very end of a page, and a SIGSEGV ends the step. That suits a plain store, but no jump or call. */
bool stepping_is_debugged(void);
void stepping_begin(ucontext_t *context, bool by_copy);

/* A debugger's breakpoint hides the instruction, which then cannot be copied. `next` sets one too. */
bool stepping_meets_breakpoint(const ucontext_t *context);

enum step_fault { STEP_IS_DONE, STEP_GOES_ON, STEP_FAULTED };

/* What a SIGSEGV during a step means. */
enum step_fault stepping_on_fault(const siginfo_t *info, ucontext_t *context);

/* Whether or not the instruction has run. */
void stepping_end(ucontext_t *context);
