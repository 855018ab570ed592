/* What the library and the listener of ckalloc-valgrind agree on.
 *
 * The option LISTENER is the name of an abstract socket, then a key of the same length that only the program
 * knows. A process sends lines of JSON, and waits for a `struct listener_answer` to each:
 *   first    {"kind": "start", "fork" or "resume", "key", "pid", "parent", "path"}
 *   then     its findings, gaps and summary; {"kind": "remark", "text"} for every other message; and
 *            {"kind": "exec", "coming"} before an exec, and after one that failed. */
#pragma once

#include <stdint.h>

#define LISTENER_SOCKET_PREFIX "ckalloc-listener-"

enum { LISTENER_NAME_LENGTH = 16 };

enum listener_order {
    ORDER_DO_NOT_TRACK = 1 << 0,
    ORDER_SPARE_CHILDREN = 1 << 1, /* the programs that it starts get no preload */
    ORDER_FREE_RUNTIME = 1 << 2,   /* libc and libstdc++ free their own packets before the leak check */
    ORDER_EXIT_NOW = 1 << 3,
};

struct listener_answer {
    uint8_t orders;
    uint8_t status; /* to exit with, now or after a summary; 0 for the program's own */
};
