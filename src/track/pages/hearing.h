/* Whether a trap would reach our handler. Past libc, the program can still block the signal or take it over.
 */
#pragma once

#include "base/compiler.h"

#include <stdbool.h>

void hearing_start(any_function *handler);

/* These ask the kernel. `now` is by the coarse clock. */
bool hearing_in_this_thread(int64_t now);
bool hearing_of_steps(void);

/* Whether the first has said yes at this time. */
bool hearing_was_confirmed_at(int64_t now);
