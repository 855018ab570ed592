/* A demangled name, cut down to fit a terminal. */
#pragma once

#include "base/text/text.h"

enum { WIDEST_SHORT_NAME = 56 };

/* Adds it escaped. A name that is too wide loses, until it fits: its return type and template arguments, its
 * parameters, and its outer namespaces. */
void short_name_add(const char *function, struct text *out);
