/* Where the other parts of ckalloc are: beside the command in a build folder, or under the same prefix.
 * A part that is missing ends the command. */
#pragma once

#include <stdbool.h>

char *own_path(void);

/* A path to the library that can stand in LD_PRELOAD. */
char *preload_path(bool tcl);

char *gdb_script_path(void);
