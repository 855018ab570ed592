/* Whether a trap would reach our handler. SAMPLE leaves the program's signal masks alone, and the kernel
 * kills a thread that traps with the signal blocked or ignored. */
#pragma once

#include "base/compiler.h"

#include <stdbool.h>

void hearing_start(any_function *handler);

/* These ask the kernel. `now` is by the coarse clock. */
bool hearing_in_this_thread(int64_t now);
bool hearing_of_steps(void);

/* Whether the first has said yes at this time, and libc was not asked to block or ignore a trap since. */
bool hearing_was_confirmed_at(int64_t now);

/* Whether steps are heard, and nothing has ever been known to block a trap. */
bool hearing_is_certain(void);

/* Call when the program has arranged for traps to be blocked or ignored: now, or only at some later time. */
void hearing_note_deafness(bool is_now);
