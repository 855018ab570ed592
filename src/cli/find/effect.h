/* Says in a sentence how two runs with different fills differed. */
#pragma once

#include "cli/find/trial.h"

/* `key` names an observation in which they differ. The caller frees the result. */
char *effect_describe(uint64_t key, const struct trial *usual, const struct trial *other, uint8_t other_fill);
