/* The ways in which a process ends by its own choice: exit, _exit and exec. */
#pragma once

#include "base/system/arch.h"

void exits_start(void);

/* For the same through syscall. The first returns the status to leave with. */
int exits_suddenly(int status, const char *name, const struct registers *caller);
int exits_exec(const char *path, char *const *words, char *const *variables);

/* coreutils and others close stderr in an exit handler, before we have had our say. */
void exits_note_stderr_closing(const struct registers *caller);
