/* Whether a trap would reach our handler. SAMPLE leaves the program's signal masks alone, and the kernel
 * kills a thread that traps with the signal blocked or ignored. */
#pragma once

#include "base/compiler.h"

#include <stdbool.h>

void hearing_start(any_function *handler);

/* These ask the kernel. */
bool hearing_in_this_thread(void);
bool hearing_of_steps(void);

/* Whether steps are heard, and nothing has ever been known to block a trap. */
bool hearing_is_certain(void);

/* Call when the program has arranged for traps to be blocked or ignored: now, or only at some later time. */
void hearing_note_deafness(bool is_now);
