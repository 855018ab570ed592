/* The kernel kills a thread that traps with the signal blocked. So the two signals of traps stay open there,
 * and whether the program has blocked them is kept here. Nothing in this file waits for a lock. */
#pragma once

#include "base/system/sys.h"

#include <signal.h>

#define TRAP_SIGNALS (SIGNAL_BIT(SIGSEGV) | SIGNAL_BIT(SIGTRAP))

/* A view is a thread's mask as the program last set it, or 0 if that blocks no trap. */
uint64_t masks_view(void);
void masks_set_view(uint64_t mask);

/* The traps that `view` blocks, given the kernel's mask. None if that has lost other signals of the view:
 * then it was set past us, as Go's runtime does. */
static inline uint64_t masks_hidden(uint64_t view, uint64_t in_kernel)
{
    return view & ~TRAP_SIGNALS & ~in_kernel ? 0 : view & TRAP_SIGNALS;
}

/* Opens the traps that the kernel has blocked, and puts them into the view with those of `view`. */
void masks_open_traps(uint64_t view);

/* Gives the kernel the program's whole mask, for another program to inherit. Returns whether that closed
 * any. */
bool masks_close_traps(void);

/* As syscall(SYS_rt_sigprocmask, ...). */
long masks_system_call(const long argument[]);
