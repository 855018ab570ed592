#include "cli/memory/connection.h"

#include "base/protocols/control_protocol.h"
#include "base/system/file_passing.h"
#include "base/system/sys.h"
#include "base/text/slice.h"
#include "base/text/text.h"
#include "cli/common/messages.h"
#include "cli/common/xalloc.h"
#include "cli/memory/process_facts.h"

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

#define FAILED(connection, ...) ((connection)->problem = formatted(__VA_ARGS__), false)

int parse_pid(const char *word, const char *example)
{
    struct slice digits = slice_trim(slice_of(word));
    uint64_t pid;
    if (!slice_take_number(&digits, 10, &pid) || digits.length || !pid || pid > INT_MAX)
        fail(STATUS_TROUBLE, "%s: expected one process id, as in: %s", word, example);
    return (int)pid;
}

static bool is_running(struct connection *connection)
{
    int pid = connection->pid;
    if (process_facts_of(pid).state == 'T')
        return FAILED(connection, "process %d is stopped and cannot answer; resume it with: kill -CONT %d",
                      pid, pid);
    /* A tracer such as strace stops it too, but only for moments. */
    for (int i = 0; i < TRACER_SAMPLES; i++) {
        if (process_facts_of(pid).state != 't')
            return true;
        usleep(TRACER_SAMPLE_MICROSECONDS);
    }
    return FAILED(connection, "process %d is stopped in a debugger; continue it, or use `memory` in gdb",
                  pid);
}

static bool in_other_network(int pid)
{
    char path[32];
    snprintf(path, sizeof path, "/proc/%d/ns/net", pid);
    struct stat ours;
    struct stat theirs;
    return stat("/proc/self/ns/net", &ours) == 0 && stat(path, &theirs) == 0 && ours.st_ino != theirs.st_ino;
}

static char *why_no_connection(int pid, int error)
{
    if (error != ECONNREFUSED)
        return formatted("cannot reach process %d: %s", pid, strerror(error));
    if (process_facts_of(pid).state == 'Z')
        return formatted("process %d has ended", pid);
    if (in_other_network(pid))
        return formatted("process %d is in another network namespace; run this command in there", pid);
    return formatted("process %d takes no commands; start it with `ckalloc run --control`, or with "
                     "CKALLOC_CONTROL=on beside the preload",
                     pid);
}

/* False if the wait is over for good. */
static bool keeps_waiting(struct connection *connection)
{
    connection->waited_milliseconds += PATIENCE_MILLISECONDS;
    if (connection->gives_up && connection->gives_up(connection))
        return FAILED(connection, "process %d did not answer in time", connection->pid);
    return is_running(connection);
}

bool connection_open(struct connection *connection)
{
    int pid = connection->pid;
    connection->socket = -1;
    if (kill(pid, 0) != 0)
        return FAILED(connection,
                      errno == EPERM
                          ? "process %d belongs to another user; only that user and root may ask it"
                          : "there is no process %d",
                      pid);
    /* Before sending, or the command would run whenever the process is resumed. */
    if (!is_running(connection))
        return false;
    struct sockaddr_un address = {.sun_family = AF_UNIX};
    int length = snprintf(address.sun_path + 1, sizeof address.sun_path - 1, CONTROL_SOCKET_FORMAT, pid);
    int server = connection->socket = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0);
    struct timeval patience = {.tv_usec = PATIENCE_MILLISECONDS * 1000L};
    while (
        server < 0 || setsockopt(server, SOL_SOCKET, SO_SNDTIMEO, &patience, sizeof patience) != 0 ||
        connect(server, (struct sockaddr *)&address, offsetof(struct sockaddr_un, sun_path) + 1 + length)) {
        if (errno != EAGAIN && errno != EINTR)
            connection->problem = why_no_connection(pid, errno);
        if (connection->problem || !keeps_waiting(connection))
            return false;
    }

    /* Any process can take any name in the abstract namespace. */
    struct ucred peer = {0};
    socklen_t size = sizeof peer;
    if (getsockopt(server, SOL_SOCKET, SO_PEERCRED, &peer, &size) != 0 || peer.pid != pid)
        return FAILED(connection, "the socket of process %d is held by process %d; nothing was sent", pid,
                      peer.pid);
    return true;
}

void connection_close(struct connection *connection)
{
    if (connection->socket >= 0)
        close(connection->socket);
    free(connection->problem);
}

char connection_ask(struct connection *connection, const char *command, int file)
{
    char *folder = getcwd(NULL, 0);
    struct text request = {0};
    text_format(&request, "%s%c%s%c", folder ? folder : "/", '\0', command, '\0');
    free(folder);
    /* A server that refuses us may hang up first; its answer still says why. */
    sys_send_with_file(connection->socket, text_string(&request), 1, file);
    sys_send_all(connection->socket, request.bytes + 1, request.length - 1, NO_DEADLINE);
    text_release(&request);

    char status = 0;
    if (!connection_receive(connection, &status, 1) && !connection->problem)
        connection->problem = formatted("process %d hung up without an answer", connection->pid);
    if (!connection->problem && status != CONTROL_DONE && status != CONTROL_FOUND &&
        status != CONTROL_REFUSED)
        connection->problem =
            formatted("process %d gave an answer that this version cannot read", connection->pid);
    return connection->problem ? '\0' : status;
}

size_t connection_receive(struct connection *connection, char *bytes, size_t most)
{
    while (poll(&(struct pollfd){.fd = connection->socket, .events = POLLIN}, 1, PATIENCE_MILLISECONDS) == 0)
        if (!keeps_waiting(connection))
            return 0;
    ssize_t length = read(connection->socket, bytes, most);
    return length > 0 ? length : 0;
}
