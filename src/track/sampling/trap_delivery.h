/* Whether a trap would reach our handler. Past libc, the program can still block the signal or take it
 * over. */
#pragma once

#include "base/compiler.h"

#include <stdbool.h>

void trap_delivery_start(any_function *handler);

/* These ask the kernel. `now` is by the coarse clock. */
bool trap_delivery_works(int64_t now);
bool trap_delivery_works_for_steps(void);

/* Whether the first has said yes at this time. */
bool trap_delivery_worked_at(int64_t now);
