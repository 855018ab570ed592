/* When Tcl shuts down it frees some of its tables without what they point to, such as pending idle handlers.
 * That was in use to the end, so it is no leak. We keep those pointers where the leak search finds them. */
#pragma once

#include "base/compiler.h"

#include <stdbool.h>

/* True while this thread is in Tcl_Exit or Tcl_Finalize. */
extern INTERNAL THREAD_LOCAL bool is_tearing_down;

/* Call before the core frees `block`. Not for an extension's frees: what those drop is its own leak. */
void teardown_keep_pointers_in(const void *block);
