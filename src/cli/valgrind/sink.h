/* Opening the log and the XML. */
#pragma once

#include "cli/valgrind/settings.h"

/* Whether each process gets a file of its own. */
bool sink_is_per_process(const struct destination *destination);

/* NULL, with the reason in `problem`, if it cannot be opened. The program does not inherit it. */
FILE *sink_open(const struct destination *destination, long long pid, struct text *problem);
