/* The command line that `run` and `find` share. */
#pragma once

#include "base/text/text.h"
#include "cli/common/allocate.h"

struct launch {
    struct text pairs; /* for CKALLOC_OPTIONS: what was there, then the flags */
    bool tcl, gdb;
    struct strings gdb_arguments;
    char **program; /* and its arguments */
};

/* Also leaves in `options` what the library will make of variables and flags together. Ends the command
 * on anything that cannot be used. */
struct launch launch_from_flags(int argc, char **argv);

/* Appends name=value to a list for CKALLOC_OPTIONS. */
void add_pair(struct text *pairs, const char *name, const char *value);
