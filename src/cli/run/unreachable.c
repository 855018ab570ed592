#include "cli/run/unreachable.h"

#include "base/compiler.h"
#include "base/options/options.h"
#include "base/protocols/verdict.h"
#include "cli/common/messages.h"
#include "cli/find/destination.h"
#include "cli/findings/finding_fields.h"
#include "cli/launch/program.h"

#include <errno.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

static pid_t child;

/* What the terminal sends has reached the program too. */
static void pass_on(int number, siginfo_t *info, void *context)
{
    (void)context;
    if (info->si_code != SI_KERNEL)
        kill(child, number);
}

static int run_to_end(const char *path, char *const *arguments)
{
    static const int passed[] = {SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGUSR1, SIGUSR2};
    sighandler_t on_child = signal(SIGCHLD, SIG_DFL);
    if ((child = fork()) < 0)
        fail(STATUS_NOT_STARTED, "cannot start a process: %s", strerror(errno));
    if (!child) {
        signal(SIGCHLD, on_child);
        program_execute(path, arguments, environ);
    }
    for (size_t i = 0; i < COUNT_OF(passed); i++)
        sigaction(passed[i],
                  &(struct sigaction){.sa_sigaction = pass_on, .sa_flags = SA_SIGINFO | SA_RESTART}, NULL);
    int status = 0;
    waitpid(child, &status, 0);
    return status;
}

void unreachable_run(const char *path, char *const *arguments, const char *obstacle, const char *marker)
{
    int status = run_to_end(path, arguments);
    struct evidence evidence = {.finished = marker && unlink(marker) != 0};
    bool passes = verdict_of(evidence) == VERDICT_CLEAN;
    if (!passes) {
        json_t *entries = json_pack("[{si si ss so ss so}]", "schema", 1, "pid", child, "kind", GAP_KIND,
                                    "program", repaired_string(base_name(path)), "cause", "unreachable",
                                    "message", repaired_string(obstacle));
        destination_add_json(entries);
        destination_close();
        json_decref(entries);
    }
    if (WIFSIGNALED(status)) {
        signal(WTERMSIG(status), SIG_DFL);
        raise(WTERMSIG(status));
        exit(128 + WTERMSIG(status));
    }
    exit(passes || !options.exit_code ? WEXITSTATUS(status) : (int)options.exit_code);
}
