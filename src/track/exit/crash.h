/* The last look at the heap when a signal is about to end the process. */
#pragma once

#include "base/system/arch.h"

void crash_report(int signal, const siginfo_t *info, const ucontext_t *context);
