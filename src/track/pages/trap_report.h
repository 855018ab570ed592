/* Raises a fault from the handler of a trap, which may have little stack. */
#pragma once

#include "base/system/arch.h"
#include "report/finding.h"

void trap_raise(struct finding *finding, ucontext_t *context);

/* For an instruction that has been stepped over, and lay `at`. */
void trap_raise_at(struct finding *finding, const struct registers *at, ucontext_t *context);
