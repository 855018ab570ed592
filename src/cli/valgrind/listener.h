/* The process that stays beside the program, and writes what the library finds.
 * base/protocols/listener_protocol.h says how the two talk. It is nobody's child and has no terminal, so the
 * program meets it in no way. */
#pragma once

#include "cli/valgrind/checked_process.h"

/* Call just before the exec, with the outputs of `first` open. Returns the value for the option LISTENER. */
const char *listener_launch(struct checked_process *first);
