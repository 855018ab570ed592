// A packet in a large heap is overflowed before a fork, or in the child. The second number makes the child
// fork too.
// flags: -O0 -w
#include "modes.h"

static char *rows[500000];

static void overflow(void)
{
    for (size_t i = 0; i < sizeof rows / sizeof *rows; i++)
        rows[i] = malloc(20);
    bool is_in_child = given[0];
    rows[400000][20 - is_in_child] = 1;
    if (!fork()) {
        if (is_in_child)
            rows[400000][20] = 1;
        int ends[2];
        if (given[1] && pipe(ends) == 0 && !fork() && close(ends[1]) == 0) {
            read(ends[0], ends, 1);
            raise(SIGKILL);
        }
        _exit(0);
    }
    int status;
    wait(&status);
    dprintf(STDOUT_FILENO, "%s\n", status ? "child failed" : "child passed");
}

MAIN(MODE(overflow))
