/* Whether what the program does depends on bytes that it never set. */
#pragma once

#include "cli/find/attempt.h"

/* The usual fill is negative, odd and no character. Between them, the three give each bit both values. */
enum { ZERO_FILL = 0x00, POSITIVE_FILL = 0x74 };

/* `hint` is a run that had this fill, whatever else it had; or NULL. Makes no run if that was like the first.
 * Sets the culprit if there is one. */
void unset_investigate(struct search *search, uint8_t fill, const struct trial *hint);
