/* Finding the program, and seeing whether a preload will reach it. */
#pragma once

#include "cli/common/allocate.h"

#include <stdbool.h>

/* Searches PATH as a shell does. Ends the command, with a shell's status, if there is nothing to run. */
char *program_find(const char *name);

bool program_exists(const char *name);

/* For a script, the words of its #! line. For any other file, none. */
struct strings program_interpreter(const char *path);

/* Says why, if the loader will ignore the preload for this program. */
bool program_warn_if_unreachable(const char *path);

/* The same, if the library will not get to make its last check. */
void program_warn_if_end_is_unseen(const char *path);

/* Replaces this process, or ends it with a shell's status. */
_Noreturn void program_execute(const char *path, char *const *arguments, char *const *environment);
