/* The ways in which a process ends by its own choice: exit, _exit and exec. */
#pragma once

#include "base/system/arch.h"

void exits_start(void);

/* coreutils and others close stderr in an exit handler, before we have had our say. */
void exits_note_stderr_closing(const struct registers *caller);
