/* Whether ONLY chooses this program. */
#pragma once

#include <stdbool.h>

bool choice_is_this_program(void);

/* Call when the process ends. The one that `ckalloc run` became says so if no process was chosen. */
void choice_tell_if_none(void);
