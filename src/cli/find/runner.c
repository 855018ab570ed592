#include "cli/find/runner.h"

#include "base/compiler.h"
#include "base/system/sys.h"
#include "cli/common/messages.h"
#include "cli/find/children.h"
#include "cli/find/input.h"
#include "cli/launch/program.h"

#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/personality.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/signalfd.h>
#include <sys/wait.h>
#include <unistd.h>

enum { LINGER_SECONDS = 5, PROGRESS_MS = 10000 };

static const char *program_path;
static char *const *program_arguments;
static sigset_t first_mask;
static sighandler_t first_child_action;
static int signals = -1;
static int interruption;

/* Takes the output that is not shown. /dev/null would not do: grep, tar and others notice it. */
static struct {
    int reading, writing;
} sink;

/* Keeps our own descriptors off these numbers. The program still finds them closed. */
static void occupy_standard_descriptors(void)
{
    int spare;
    do
        spare = open("/dev/null", O_RDWR | O_CLOEXEC);
    while (spare >= 0 && spare <= STDERR_FILENO);
    if (spare >= 0)
        close(spare);
}

static void take_signals(void)
{
    static const int endings[] = {SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGPIPE};
    sigset_t taken;
    sigemptyset(&taken);
    sigaddset(&taken, SIGCHLD);
    for (size_t i = 0; i < COUNT_OF(endings); i++) {
        struct sigaction action;
        if (sigaction(endings[i], NULL, &action) == 0 && action.sa_handler != SIG_IGN)
            sigaddset(&taken, endings[i]);
    }
    first_child_action = signal(SIGCHLD, SIG_DFL);
    sigprocmask(SIG_BLOCK, &taken, &first_mask);
    signals = signalfd(-1, &taken, SFD_CLOEXEC | SFD_NONBLOCK);
    if (signals < 0)
        fail(STATUS_NOT_STARTED, "cannot wait for signals: %s", strerror(errno));
}

/* Programs buffer and format otherwise on a terminal, so one stands in for ours. */
static bool open_terminal_sink(void)
{
    struct winsize size;
    if (ioctl(STDOUT_FILENO, TIOCGWINSZ, &size) != 0)
        return false;
    sink.reading = posix_openpt(O_RDWR | O_NOCTTY | O_CLOEXEC);
    const char *name = sink.reading >= 0 && unlockpt(sink.reading) == 0 ? ptsname(sink.reading) : NULL;
    sink.writing = name ? open(name, O_RDWR | O_NOCTTY | O_CLOEXEC) : -1;
    return sink.writing >= 0 && ioctl(sink.writing, TIOCSWINSZ, &size) == 0;
}

static void open_sink(void)
{
    if (open_terminal_sink())
        return;
    int ends[2];
    if (pipe2(ends, O_CLOEXEC) != 0)
        fail(STATUS_NOT_STARTED, "cannot make a pipe for the program's output: %s", strerror(errno));
    sink.reading = ends[0];
    sink.writing = ends[1];
}

void runner_prepare(const char *path, char *const *arguments)
{
    program_path = path;
    program_arguments = arguments;
    occupy_standard_descriptors();
    take_signals();
    open_sink();
    input_prepare();
    /* The fault may be in a child that outlives the program. */
    prctl(PR_SET_CHILD_SUBREAPER, 1);
    int persona = personality(0xffffffff);
    if (persona < 0 || personality(persona | ADDR_NO_RANDOMIZE) < 0)
        say("address randomisation cannot be turned off here, so the runs may differ more");
}

static _Noreturn void become_program(int input, bool show_output)
{
    dup2(input, STDIN_FILENO);
    if (!show_output) {
        dup2(sink.writing, STDOUT_FILENO);
        dup2(sink.writing, STDERR_FILENO);
        /* Such a run may crash by our own doing. */
        struct rlimit cores;
        if (getrlimit(RLIMIT_CORE, &cores) == 0)
            setrlimit(RLIMIT_CORE, &(struct rlimit){0, cores.rlim_max});
    }
    signal(SIGCHLD, first_child_action);
    sigprocmask(SIG_SETMASK, &first_mask, NULL);
    program_execute(program_path, program_arguments, environ);
}

/* `pid` is the program, or 0 once it has ended. */
static void read_signals(int pid)
{
    struct signalfd_siginfo arrived;
    while (read(signals, &arrived, sizeof arrived) == sizeof arrived) {
        int number = (int)arrived.ssi_signo;
        if (number == SIGCHLD)
            continue;
        /* What the terminal sends has reached the program too. Being asked twice means it did not help. */
        if (pid && (interruption || arrived.ssi_code != SI_KERNEL))
            kill(pid, interruption ? SIGKILL : number);
        interruption = number;
    }
}

/* Waits for one event, or for `milliseconds` unless that is -1. */
static void handle_next_event(int pid, int milliseconds)
{
    enum { SIGNALS, SINK, INPUT };
    struct pollfd events[] = {
        [SIGNALS] = {.fd = signals, .events = POLLIN},
        [SINK] = {.fd = sink.reading, .events = POLLIN},
        [INPUT] = input_awaited(),
    };
    if (poll(events, COUNT_OF(events), milliseconds) <= 0)
        return;
    char discarded[64 * KIB];
    if (events[SINK].revents && read(sink.reading, discarded, sizeof discarded) < 0)
        sink.reading = -1;
    if (events[INPUT].revents)
        input_advance();
    if (events[SIGNALS].revents)
        read_signals(pid);
}

/* Collects the children that have ended, and says whether any are left. */
static bool reap(struct run_end *ending, bool *ended)
{
    int status;
    int pid;
    while ((pid = waitpid(-1, &status, WNOHANG)) > 0) {
        if (pid == ending->pid && !*ended) {
            ending->status = status;
            *ended = true;
        }
    }
    return pid == 0;
}

static void await_program(const struct run_request *request, struct run_end *ending, bool *ended)
{
    int64_t start = sys_milliseconds();
    int64_t limit = request->most_milliseconds ? request->most_milliseconds : INT64_MAX;
    int64_t progress_due = PROGRESS_MS;
    while (reap(ending, ended) && !*ended) {
        int64_t passed = sys_milliseconds() - start;
        if (passed >= limit) {
            ending->timed_out = true;
            kill(ending->pid, SIGKILL);
            limit = INT64_MAX;
        }
        if (passed >= progress_due) {
            request->show_progress(passed, request->context);
            progress_due = passed + PROGRESS_MS + passed / 4;
        }
        handle_next_event(ending->pid, (int)smaller(smaller(limit, progress_due) - passed, PROGRESS_MS));
    }
    ending->milliseconds = sys_milliseconds() - start;
}

struct run_end runner_run(struct run_request request)
{
    struct run_end ending = {0};
    bool ended = false;
    /* Left by an earlier run, or by the shell that became us. They would be waited for in vain. */
    bool has_unrelated = reap(&ending, &ended);
    struct children unrelated = has_unrelated ? children_now() : (struct children){0};

    int input = input_begin_run();
    ending.pid = fork();
    if (ending.pid < 0)
        fail(STATUS_NOT_STARTED, "cannot start a process: %s", strerror(errno));
    if (!ending.pid)
        become_program(input, request.show_output);
    await_program(&request, &ending, &ended);
    if (ending.timed_out)
        children_end_all_but(unrelated);

    int64_t deadline = sys_milliseconds() + LINGER_SECONDS * 1000;
    while (!interruption && reap(&ending, &ended) && (!has_unrelated || children_any_but(unrelated))) {
        int64_t left = deadline - sys_milliseconds();
        if (left <= 0) {
            say("the program left processes running; what they do after these %d seconds is not seen",
                LINGER_SECONDS);
            ending.left_processes = true;
            break;
        }
        handle_next_event(0, (int)left);
    }
    free(unrelated.pids);
    input_end_run();
    return ending;
}

int runner_interruption(void)
{
    read_signals(0);
    return interruption;
}

void runner_finish(void)
{
    sigprocmask(SIG_SETMASK, &first_mask, NULL);
}
