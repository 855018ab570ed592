/* A Tcl linked with -Bsymbolic-functions, as Ubuntu's is, calls its own functions directly, and no preload
 * can come between. So their first bytes are overwritten with jumps to ours. */
#pragma once

#include "base/glibc/dynamic.h"

/* Whether this Tcl binds its own calls, in code of a shape that is known to be safe to divert. */
bool diversion_suits(const struct dynamic_module *tcl);

/* Only before any of Tcl's code has run. Diverts everything, or nothing. */
bool diversion_install(const struct dynamic_module *tcl);

/* The way into Tcl's own code for a diverted function that ours passes on to, or NULL. */
void *diversion_original(const char *name);
