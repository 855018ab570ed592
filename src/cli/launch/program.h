/* Finding the program, and seeing whether a preload will reach it. */
#pragma once

#include "cli/common/xalloc.h"

#include <stdbool.h>

/* Searches PATH as a shell does. Ends the command, with a shell's status, if there is nothing to run. */
char *program_find(const char *name);

/* The first in PATH that is wanted, or NULL. The caller frees it. */
char *program_on_path(const char *name, bool (*is_wanted)(const char *path));
bool program_exists(const char *name);

/* For a script, the words of its #! line. For any other file, none. */
struct strings program_interpreter(const char *path);

/* Why the loader will ignore the preload for this program, or NULL. The caller frees it. */
char *program_obstacle(const char *path);

/* The same, if the library will not get to make its last check. */
char *program_obstacle_at_end(const char *path);

/* Replaces this process, or ends it with a shell's status. */
_Noreturn void program_execute(const char *path, char *const *arguments, char *const *environment);
