/* `ckalloc memory PID COMMAND...`: the client of a process's control socket. */
#include "base/protocols/control.h"
#include "base/system/sys.h"
#include "base/text/quoting.h"
#include "base/text/slice.h"
#include "base/text/text.h"
#include "cli/commands.h"
#include "cli/common/messages.h"

#include <errno.h>
#include <limits.h>
#include <poll.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/un.h>
#include <unistd.h>

enum { PATIENCE_MILLISECONDS = 500, TRACER_SAMPLES = 20, TRACER_SAMPLE_MICROSECONDS = 5000 };

static int parse_pid(const char *word)
{
    struct slice digits = slice_trim(slice_of(word));
    uint64_t pid;
    if (!slice_take_number(&digits, 10, &pid) || digits.length || !pid || pid > INT_MAX)
        fail(STATUS_TROUBLE, "%s: expected one process id, as in: ckalloc memory 4711 info", word);
    return (int)pid;
}

/* The letter that ps shows, or 0. */
static char state_of(int pid)
{
    char path[32];
    snprintf(path, sizeof path, "/proc/%d/stat", pid);
    struct text status = {0};
    sys_read_file(path, PIPE_BUF, &status);
    const char *after_name = strrchr(text_string(&status), ')');
    char state = after_name && after_name[1] ? after_name[2] : '\0';
    text_release(&status);
    return state;
}

static void require_running(int pid)
{
    if (state_of(pid) == 'T')
        fail(STATUS_TROUBLE, "process %d is stopped and cannot answer; resume it with: kill -CONT %d", pid,
             pid);
    /* A tracer such as strace stops it too, but only for moments. */
    for (int i = 0; i < TRACER_SAMPLES; i++) {
        if (state_of(pid) != 't')
            return;
        usleep(TRACER_SAMPLE_MICROSECONDS);
    }
    fail(STATUS_TROUBLE, "process %d is stopped in a debugger; continue it, or use `memory` in gdb", pid);
}

static bool in_other_network(int pid)
{
    char path[32];
    snprintf(path, sizeof path, "/proc/%d/ns/net", pid);
    struct stat ours;
    struct stat theirs;
    return stat("/proc/self/ns/net", &ours) == 0 && stat(path, &theirs) == 0 && ours.st_ino != theirs.st_ino;
}

static _Noreturn void explain_no_connection(int pid, int error)
{
    if (error != ECONNREFUSED)
        fail(STATUS_TROUBLE, "cannot reach process %d: %s", pid, strerror(error));
    if (state_of(pid) == 'Z')
        fail(STATUS_TROUBLE, "process %d has ended", pid);
    if (in_other_network(pid))
        fail(STATUS_TROUBLE, "process %d is in another network namespace; run this command in there", pid);
    fail(STATUS_TROUBLE,
         "process %d takes no commands; start it with `ckalloc run --control`, or with CKALLOC_CONTROL=on "
         "beside the preload",
         pid);
}

static int connect_to(int pid)
{
    if (kill(pid, 0) != 0)
        fail(STATUS_TROUBLE,
             errno == EPERM ? "process %d belongs to another user; only that user and root may ask it"
                            : "there is no process %d",
             pid);
    struct sockaddr_un address = {.sun_family = AF_UNIX};
    int length = snprintf(address.sun_path + 1, sizeof address.sun_path - 1, CONTROL_SOCKET_FORMAT, pid);
    int server = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0);
    if (server < 0)
        explain_no_connection(pid, errno);
    /* Before sending, or the command would run whenever the process is resumed. */
    require_running(pid);
    if (connect(server, (struct sockaddr *)&address, offsetof(struct sockaddr_un, sun_path) + 1 + length) !=
        0)
        explain_no_connection(pid, errno);

    /* Any process can take any name in the abstract namespace. */
    struct ucred peer = {0};
    socklen_t size = sizeof peer;
    if (getsockopt(server, SOL_SOCKET, SO_PEERCRED, &peer, &size) != 0 || peer.pid != pid)
        fail(STATUS_TROUBLE, "the socket of process %d is held by process %d; nothing was sent", pid,
             peer.pid);
    return server;
}

static void build_request(struct text *request, char **words)
{
    char *folder = getcwd(NULL, 0);
    text_add(request, folder ? folder : "/");
    text_add_char(request, '\0');
    free(folder);
    /* A single argument is a whole command, as in "trace on". */
    if (!words[1])
        text_add(request, *words++);
    for (; *words; words++) {
        add_quoted(request, *words);
        text_add(request, words[1] ? " " : "");
    }
    text_add_char(request, '\0');
    if (request->length > CONTROL_REQUEST_MOST)
        fail(STATUS_TROUBLE, "the command is too long: with the working directory it has at most %d bytes",
             CONTROL_REQUEST_MOST);
}

/* A leak scan may take long, so there is no deadline while the process runs. Returns 0 at the end. */
static size_t receive(int server, int pid, char *bytes, size_t most)
{
    while (poll(&(struct pollfd){.fd = server, .events = POLLIN}, 1, PATIENCE_MILLISECONDS) == 0)
        require_running(pid);
    ssize_t length = read(server, bytes, most);
    return length > 0 ? length : 0;
}

static int print_answer(int server, int pid)
{
    char status;
    if (!receive(server, pid, &status, 1))
        fail(STATUS_TROUBLE, "process %d hung up without an answer", pid);
    if (status != CONTROL_DONE && status != CONTROL_FOUND && status != CONTROL_REFUSED)
        fail(STATUS_TROUBLE, "process %d gave an answer that this version cannot read", pid);
    char bytes[BUFSIZ];
    for (size_t length; (length = receive(server, pid, bytes, sizeof bytes));)
        fwrite(bytes, 1, length, status == CONTROL_REFUSED ? stderr : stdout);
    close_output(stdout, "the answer");
    return status == CONTROL_DONE ? STATUS_CLEAN : status == CONTROL_FOUND ? STATUS_FOUND : STATUS_TROUBLE;
}

int memory_command(int argc, char **argv)
{
    if (argc < 3)
        fail(STATUS_TROUBLE, "expected a process id and a command, as in: ckalloc memory 4711 info");
    int pid = parse_pid(argv[1]);
    struct text request = {0};
    build_request(&request, argv + 2);
    int server = connect_to(pid);
    /* A server that refuses us may hang up first; its answer still says why. */
    sys_send_all(server, request.bytes, request.length, NO_DEADLINE);
    return print_answer(server, pid);
}
