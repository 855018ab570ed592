/* The ways in which a process ends by its own choice: exit, _exit and their kin. */
#pragma once

#include "base/system/arch.h"

void exits_start(void);

/* False if the heap cannot be checked now, as in a handler that has interrupted us. */
bool exits_prepare_last_check(void);

/* For an exit through syscall. Returns the status to leave with. */
int exits_suddenly(int status, const char *name, const struct registers *caller);

/* coreutils and others close stderr in an exit handler, before we have had our say. */
void exits_note_stderr_closing(const struct registers *caller);
