/* The command line of `ckalloc growth`. */
#pragma once

#include <stdbool.h>
#include <stddef.h>

struct request {
    int pid;
    long long every_ms, for_ms;         /* the latter is 0 with no limit */
    const char *page, *samples, *pprof; /* files, or NULL */
    size_t top;
    bool declines_scan;
};

struct request request_read(int argc, char **argv);
