/* Our handler stands in front of the signals that end a process. The program sees only its own settings. */
#pragma once

#include <signal.h>

void signals_start(void);

/* Traps must get through whatever the program blocks, or the kernel would kill it for ours. */
void signals_keep_traps_open(sigset_t *mask);
