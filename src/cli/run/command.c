/* `ckalloc run`. It becomes the program, which so keeps the pid, input, signals and exit status. */
#include "base/options/options.h"
#include "cli/commands.h"
#include "cli/common/messages.h"
#include "cli/launch/environment.h"
#include "cli/launch/flags.h"
#include "cli/launch/pool_switches.h"
#include "cli/launch/program.h"
#include "cli/run/gdb.h"
#include "cli/run/unreachable.h"

#include <stdlib.h>
#include <string.h>
#include <unistd.h>

/* Its name ends in our pid, by which the library knows the process that is to speak if the file is still
 * there. */
static char *add_only_marker(struct text *pairs)
{
    const char *folder = getenv("TMPDIR");
    char *suffix = formatted(".%07d", getpid());
    char *path = formatted("%s/ckalloc-only-XXXXXX%s", folder && folder[0] == '/' ? folder : "/tmp", suffix);
    int file = mkstemps(path, (int)strlen(suffix));
    free(suffix);
    if (file >= 0 && close(file) == 0) {
        environment_add_pair(pairs, "only_marker", path);
        return path;
    }
    free(path);
    return NULL;
}

int run_command(int argc, char **argv)
{
    struct launch launch = launch_from_flags(argc, argv);
    if (launch.quick || launch.repeat)
        fail(STATUS_NOT_STARTED, "--%s is a flag of ckalloc find", launch.quick ? "quick" : "repeat");
    const char *path = program_find(launch.program[0]);
    /* Go on regardless: the programs that it starts may be within reach. */
    char *obstacle = program_obstacle(path);
    if (!obstacle && options_are_for_gate())
        obstacle = program_obstacle_at_end(path);
    if (obstacle)
        say("%s", obstacle);
    if (launch.unpool)
        pool_switches_set();
    environment_set_preload(launch.tcl);
    char *marker = options.only && !launch.gdb ? add_only_marker(&launch.pairs) : NULL;
    environment_set_options(text_string(&launch.pairs));
    if (launch.gdb)
        gdb_start(&launch, path);
    if (obstacle && options_are_for_gate())
        unreachable_run(path, launch.program, obstacle, marker);
    program_execute(path, launch.program, environ);
}
