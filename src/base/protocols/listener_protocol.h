/* What the library and the listener of ckalloc-valgrind agree on.
 *
 * The option LISTENER is the name of a socket, then a key of the same length that only the program
 * knows. A process sends lines of JSON, and waits for a `struct listener_answer` to each but a leak:
 *   first    {"kind": "start", "fork" or "resume", "key", "pid", "parent", "path"}
 *   then     its findings, gaps and summary; {"kind": "remark", "text"} for every other message; and
 *            {"kind": "exec", "coming"} before an exec, and after one that failed.
 *            For client requests: {"kind": "print", "text"}; and, behind the leaks of a check,
 *            {"kind": "leak-check", "full", "totals"}, which has the four classes and then the suppressed. */
#pragma once

#include "base/text/text.h"

#include <sys/socket.h>
#include <sys/un.h>

enum { LISTENER_NAME_LENGTH = 16 };

/* The first is out of reach from another network namespace, and the second from a chroot. */
enum listener_socket { SOCKET_ABSTRACT, SOCKET_IN_FOLDER, LISTENER_SOCKETS };

/* Returns the length of the address. */
static inline socklen_t listener_address(enum listener_socket kind, const char *option,
                                         struct sockaddr_un *address)
{
    *address = (struct sockaddr_un){.sun_family = AF_UNIX};
    struct text name = {.bytes = address->sun_path + (kind == SOCKET_ABSTRACT),
                        .capacity = sizeof address->sun_path - 1};
    text_format(&name, "%sckalloc-listener-%.*s", kind == SOCKET_ABSTRACT ? "" : "/tmp/",
                LISTENER_NAME_LENGTH, option);
    return offsetof(struct sockaddr_un, sun_path) + 1 + name.length;
}

enum listener_order {
    ORDER_DO_NOT_TRACK = 1 << 0,
    ORDER_SPARE_CHILDREN = 1 << 1, /* the programs that it starts get no preload */
    ORDER_FREE_RUNTIME = 1 << 2,   /* libc and libstdc++ free their own packets before the leak check */
    ORDER_EXIT_NOW = 1 << 3,
    ORDER_CHECK_ALL_CHILDREN = 1 << 4, /* none is skipped, so one that is out of reach is a gap */
};

struct listener_answer {
    uint8_t orders;
    uint8_t status; /* to exit with, now or after a summary; 0 for the program's own */
};
