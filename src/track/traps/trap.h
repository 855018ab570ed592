/* Accesses that hit a page which we protected. Both run in a signal handler, and return whether the signal
 * was ours; the program then resumes. */
#pragma once

#include "base/system/arch.h"

bool trap_on_fault(const siginfo_t *info, ucontext_t *context);
bool trap_on_step(ucontext_t *context);

/* For a signal that is not ours, but may have come from an instruction that we were stepping over. */
void trap_on_other_fault(ucontext_t *context);
