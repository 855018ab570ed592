/* Steps from frame to frame, never reading memory that is not known to be there. */
#pragma once

#include "base/system/arch.h"
#include "stack/copies.h"
#include "stack/rules.h"

struct unwinder {
    struct registers at;           /* pc is a return address, or one more than an interrupted instruction's */
    struct rule rule;              /* of the frame at `at` */
    struct range own;              /* the thread's own stack */
    struct range readable;         /* on any other stack, this grows by asking the kernel */
    const ucontext_t *interrupted; /* the other registers at `at`, while they are known */

    /* Where the values came from, for the cache; 0 means still in a register. */
    uintptr_t pc_slot, fp_slot;
    bool used_fp;   /* the last step went through fp */
    bool irregular; /* some step depended on more than return addresses and saved frame pointers */
};

void unwind_start(struct unwinder *unwinder, const struct registers *from, struct range own_stack);

/* False at the outermost frame, and at one with no rule. */
bool unwind_step(struct unwinder *unwinder);

static inline struct registers registers_at_signal(const ucontext_t *context)
{
    struct registers registers = copies_original_registers(context);
    registers.pc++;
    return registers;
}
