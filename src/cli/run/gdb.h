/* `ckalloc run --gdb`.
 *
 * gdb must not be preloaded, and it and its shell add variables that would shift packet numbers. So the
 * program's environment is saved in a file that gdb inherits, and gdb starts the program through
 * `ckalloc gdb-exec`, which restores it. */
#pragma once

#include "cli/launch/flags.h"

#define GDB_EXEC_COMMAND "gdb-exec"

/* Our own environment is the one that the program is to get. */
_Noreturn void gdb_start(const struct launch *launch, const char *path);

/* gdb-exec DESCRIPTOR PATH ARGUMENT... */
int gdb_exec_command(int argc, char **argv);
