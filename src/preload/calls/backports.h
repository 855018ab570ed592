/* Exporting a function makes it seem to exist, also where libc is too old to have it. */
#pragma once

#include "base/compiler.h"

/* The next definition, or else one of our own. */
any_function *next_or_backport(const char *name);
