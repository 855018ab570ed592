/* Rewritten code comes here before it makes exit_group by an instruction of its own. */
#pragma once

#include "track/call.h"

/* `last_check` returns the status to leave with. */
void inline_exit_start(int (*last_check)(int status, struct call *call));

int inline_exit_status(int status, struct registers caller, struct range saved_registers);
