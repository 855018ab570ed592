/* Facts about this process that stay true whatever the program does to its environment. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

/* Call at start, and again in a forked child. */
void process_note_pid(void);
int process_pid(void);

/* With no exec since. */
bool process_is_forked(void);

/* True in a child made by vfork, or by any call that skips the fork handlers. It may share our memory. */
bool process_is_unannounced_child(void);

/* As the kernel passed it: the program may have replaced `environ`, or getenv itself. */
char *const *process_first_environment(void);
uintptr_t process_main_stack_top(void);

/* The base name that the program was started by. */
const char *process_name(void);

/* The path given to execve, which for a script is the script's. */
const char *process_started_path(void);

/* The executable's own absolute path. */
const char *process_executable(void);
