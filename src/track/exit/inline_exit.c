#include "track/exit/inline_exit.h"

static int (*check)(int status, struct call *call);

void inline_exit_start(int (*last_check)(int status, struct call *call))
{
    check = last_check;
}

int inline_exit_status(int status, struct registers caller, struct range saved_registers)
{
    struct call call = {.name = "_exit", .caller = &caller, .saved_registers = &saved_registers};
    return check ? check(status, &call) : status;
}
