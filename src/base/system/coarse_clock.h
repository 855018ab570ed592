/* The time of the kernel's last tick, which as a rule costs no system call. */
#pragma once

#include <stdint.h>

/* In nanoseconds, as is the result. */
enum { COARSEST_STEP = 10000000 };

int64_t coarse_clock_now(void);
