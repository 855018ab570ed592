/* The command line that `run` and `find` share. */
#pragma once

#include "cli/common/xalloc.h"
#include "cli/launch/environment.h"

struct launch {
    struct text pairs; /* for CKALLOC_OPTIONS: what was there, then the flags */
    bool tcl, gdb, quick, unpool;
    uint64_t repeat; /* 0 without the flag */
    struct strings gdb_arguments;
    char **program; /* and its arguments */
};

/* Also leaves in `options` what the library will make of variables and flags together. Ends the command
 * on anything that cannot be used. */
struct launch launch_from_flags(int argc, char **argv);
