/* Quoting that both CKALLOC_OPTIONS and a shell understand. */
#pragma once

#include "base/text/text.h"

/* Appends one word, in quotes if it needs them. */
void add_quoted(struct text *out, const char *word);
