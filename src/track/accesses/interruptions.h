/* Signals that arrive in rewritten code. The program's handler sees the state that it would natively. */
#pragma once

#include "base/system/arch.h"

/* A test may fault where the program's instruction would, or where it never goes. Either way the thread goes
 * on without it, and this returns true. */
bool interruption_passes_over_test(const siginfo_t *info, ucontext_t *context);

struct interruption {
    uintptr_t shown, restart;
};

/* Call these around the program's handler. `info` may be NULL. */
struct interruption interruption_show_original(siginfo_t *info, ucontext_t *context);
void interruption_resume(struct interruption interruption, ucontext_t *context);
