// The caller of a daemon sees the end of its output while the daemon still runs.
#include "../common.h"

#include <sys/socket.h>

static __attribute__((noreturn)) void serve(int output, int requests)
{
    CHECK(dup2(output, STDOUT_FILENO) >= 0 && dup2(output, STDERR_FILENO) >= 0 && close(output) == 0);
    churn(5);
    CHECK(daemon(0, 0) == 0);
    churn(5);
    char byte;
    CHECK(read(requests, &byte, 1) == 1 && write(requests, &byte, 1) == 1);
    exit(0);
}

int main(void)
{
    int output[2];
    int requests[2];
    CHECK(pipe(output) == 0 && socketpair(AF_UNIX, SOCK_STREAM, 0, requests) == 0);
    churn(5);
    pid_t child = fork();
    if (child == 0) {
        close(requests[0]);
        serve(output[1], requests[1]);
    }
    close(output[1]);
    close(requests[1]);
    /* A copy of stderr, held by us or by the symbolizer, would make this loop wait for ever. */
    char bytes[4096];
    for (ssize_t count; (count = read(output[0], bytes, sizeof bytes)) > 0;)
        CHECK(write(STDERR_FILENO, bytes, count) == count);
    expect_success(child);
    CHECK(write(requests[0], "?", 1) == 1 && read(requests[0], bytes, 1) == 1);
    CHECK(read(requests[0], bytes, 1) == 0);
    return 0;
}
