/* Patterns with * and ?. */
#pragma once

#include "base/text/slice.h"

bool glob_matches(struct slice pattern, const char *string);

/* `patterns` is comma-separated, and may be NULL. */
bool glob_list_matches(const char *patterns, const char *string);
