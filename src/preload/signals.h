/* Our handler stands in front of the program's, and of the signals that end a process. The program sees only
 * its own settings. */
#pragma once

void signals_start(void);

/* Around a call that starts another program, which inherits blocked and ignored signals from the kernel. The
 * second is given what the first returns. Both keep errno. */
unsigned signals_before_exec(void);
void signals_after_exec(unsigned changes);
