/* `ckalloc run`. It becomes the program, which so keeps the pid, input, signals and exit status. */
#include "cli/commands.h"
#include "cli/common/messages.h"
#include "cli/launch/environment.h"
#include "cli/launch/flags.h"
#include "cli/launch/program.h"
#include "cli/run/gdb.h"

#include <unistd.h>

int run_command(int argc, char **argv)
{
    struct launch launch = launch_from_flags(argc, argv);
    if (launch.quick || launch.repeat)
        fail(STATUS_NOT_STARTED, "--%s is a flag of ckalloc find", launch.quick ? "quick" : "repeat");
    const char *path = program_find(launch.program[0]);
    /* Go on regardless: the programs that it starts may be within reach. */
    program_warn_if_unreachable(path);
    environment_set_preload(launch.tcl);
    environment_set_options(text_string(&launch.pairs));
    if (launch.gdb)
        gdb_start(&launch, path);
    program_execute(path, launch.program, environ);
}
