#include "cli/valgrind/sink.h"

#include "base/compiler.h"
#include "base/system/sys.h"
#include "base/text/slice.h"

#include <arpa/inet.h>
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <poll.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum { DEFAULT_PORT = 1500 };

/* A child may have lost the variable, and then shares the file of the first process. */
static const char *variable_of(const struct new_process *process, const char *name)
{
    size_t length = strlen(name);
    for (char *const *setting = process->environment; setting && *setting; setting++)
        if (strncmp(*setting, name, length) == 0 && (*setting)[length] == '=')
            return *setting + length + 1;
    return getenv(name);
}

/* Returns NULL, or what is wrong with the pattern. With no `counter`, %n stands for the pid. */
static const char *expand(const char *pattern, const struct new_process *process, unsigned *counter,
                          struct text *path)
{
    for (struct slice rest = slice_of(pattern), part; slice_split(&rest, '%', &part) || part.length;) {
        text_add_bytes(path, part.bytes, part.length);
        if (!part.bytes[part.length])
            break;
        if (slice_take_prefix(&rest, "p")) {
            text_format(path, "%ld", (long)process->pid);
        } else if (slice_take_prefix(&rest, "n")) {
            text_format(path, "%ld", counter ? (long)++*counter : (long)process->pid);
        } else if (slice_take_prefix(&rest, "%")) {
            text_add_char(path, '%');
        } else if (slice_take_prefix(&rest, "q{") && slice_split(&rest, '}', &part)) {
            char *name = formatted("%.*s", (int)part.length, part.bytes);
            const char *value = variable_of(process, name);
            free(name);
            if (!value)
                return "a variable in it is not set";
            text_add(path, value);
        } else {
            return "expected p, n, q{VAR} or % after each %";
        }
        if (!rest.length)
            break;
    }
    return NULL;
}

char *sink_identity(const struct destination *destination, const struct new_process *process)
{
    struct text path = {0};
    if (destination->kind == TO_FILE)
        expand(destination->name, process, NULL, &path);
    return string_from_text(&path);
}

static int open_file(const char *pattern, const struct new_process *process, const char **reason)
{
    static unsigned files_numbered;
    struct text path = {0};
    *reason = expand(pattern, process, &files_numbered, &path);
    int descriptor =
        *reason ? -1 : open(text_string(&path), O_WRONLY | O_CREAT | O_TRUNC | O_APPEND | O_CLOEXEC, 0666);
    text_release(&path);
    return descriptor;
}

static int open_socket(const char *name, const char **reason)
{
    struct slice rest = slice_of(name);
    struct slice host;
    uint64_t port = DEFAULT_PORT;
    bool is_usable = !slice_split(&rest, ':', &host) ||
                     (slice_take_number(&rest, 10, &port) && !rest.length && port <= UINT16_MAX);
    struct sockaddr_in address = {.sin_family = AF_INET, .sin_port = htons(port)};
    char *digits = formatted("%.*s", (int)host.length, host.bytes);
    is_usable &= inet_pton(AF_INET, digits, &address.sin_addr) == 1;
    free(digits);
    if (!is_usable) {
        *reason = "expected a numeric IPv4 address, and :PORT";
        return -1;
    }
    int descriptor = socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC, 0);
    if (descriptor < 0 || connect(descriptor, (struct sockaddr *)&address, sizeof address) == 0)
        return descriptor;
    *reason = strerror(errno);
    close(descriptor);
    return -1;
}

/* The program may have made the file that we share non-blocking. */
static ssize_t write_patiently(void *cookie, const char *bytes, size_t length)
{
    int descriptor = (int)(intptr_t)cookie;
    for (size_t done = 0; done < length;) {
        ssize_t written = write(descriptor, bytes + done, length - done);
        if (written > 0)
            done += written;
        else if (errno != EINTR && !(errno == EAGAIN && sys_wait_for(descriptor, POLLOUT, NO_DEADLINE)))
            return (ssize_t)done;
    }
    return (ssize_t)length;
}

static int close_cookie(void *cookie)
{
    return close((int)(intptr_t)cookie);
}

FILE *sink_open(const struct destination *destination, const struct new_process *process,
                struct text *problem)
{
    const char *reason = NULL;
    int descriptor = -1;
    if (destination->kind == TO_FILE)
        descriptor = open_file(destination->name, process, &reason);
    else if (destination->kind == TO_SOCKET)
        descriptor = open_socket(destination->name, &reason);
    else if (destination->kind == TO_DESCRIPTOR)
        descriptor = fcntl((int)smaller(destination->descriptor, INT_MAX), F_DUPFD_CLOEXEC, 3);
    /* Only a destination that was named has to be there: stderr may be closed. */
    if (descriptor < 0 && (destination->kind == TO_NOWHERE || !destination->name))
        descriptor = open("/dev/null", O_WRONLY | O_CLOEXEC);
    if (descriptor < 0) {
        text_format(problem, "cannot write to %s%s: %s",
                    destination->kind == TO_DESCRIPTOR ? "descriptor " : "",
                    destination->name ? destination->name : "2", reason ? reason : strerror(errno));
        return NULL;
    }
    return needed(fopencookie((void *)(intptr_t)descriptor, "w",
                              (cookie_io_functions_t){.write = write_patiently, .close = close_cookie}));
}
