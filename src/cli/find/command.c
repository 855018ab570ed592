/* `ckalloc find`. */
#include "base/options/options.h"
#include "cli/commands.h"
#include "cli/find/final_report.h"
#include "cli/find/scratch.h"
#include "cli/launch/environment.h"
#include "cli/launch/flags.h"
#include "cli/launch/pool_switches.h"
#include "cli/launch/program.h"

#include <signal.h>
#include <stdlib.h>
#include <unistd.h>

static struct search_request request_of(struct launch *launch, unsigned pool_switches)
{
    return (struct search_request){.pairs = text_string(&launch->pairs),
                                   .pool_switches = pool_switches,
                                   .checks_accesses = !OPTION_WAS_GIVEN(check_accesses) ||
                                                      options.check_accesses || options.check_uninitialised,
                                   .checks_unset = options.init && (options.check_uninitialised ||
                                                                    !OPTION_WAS_GIVEN(check_uninitialised)),
                                   .quick = launch->quick,
                                   .repeat = launch->repeat};
}

int find_command(int argc, char **argv)
{
    struct launch launch = launch_from_flags(argc, argv);
    if (launch.gdb)
        fail(STATUS_NOT_STARTED, "--gdb is for run; to stop on the guilty line: "
                                 "ckalloc run --gdb --watch=N --on-error=break");
    const char *path = program_find(launch.program[0]);
    char *obstacle = program_obstacle(path);
    if (obstacle)
        say("%s", obstacle);
    free(obstacle);
    unsigned pool_switches = pool_switches_set();
    environment_set_preload(launch.tcl);

    say("find runs the program several times, and shows its output only once");
    if (isatty(STDIN_FILENO))
        say("if it reads the terminal, type the same in each run; piped input is replayed for you");
    runner_prepare(path, launch.program);
    struct search_result result = search_for_culprit(request_of(&launch, pool_switches));
    int interruption = runner_interruption();
    scratch_remove_all();
    runner_finish();

    enum exit_status status = final_report_give(&result, interruption != 0);
    /* A shell stops its script only if its child dies of the signal. */
    if (interruption)
        raise(interruption);
    return status;
}
