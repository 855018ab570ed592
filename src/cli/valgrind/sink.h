/* Opening the log and the XML. */
#pragma once

#include "cli/valgrind/new_process.h"
#include "cli/valgrind/settings.h"

/* What tells this process's file from another's: its name, with the variables and pid filled in. The caller
 * frees it. */
char *sink_identity(const struct destination *destination, const struct new_process *process);

/* NULL, with the reason in `problem`, if it cannot be opened. The program does not inherit it. */
FILE *sink_open(const struct destination *destination, const struct new_process *process,
                struct text *problem);
