/* What is checked and reported when a process ends by itself. */
#pragma once

#include "track/call.h"

/* Both return the status that EXIT_CODE asks for, or 0. */
int exit_checks_after_cleanup(struct call *call);

/* As by _exit. `is_last` if no code of the program's runs after it. */
int exit_checks_without_cleanup(struct call *call, bool is_last);

/* The process goes on as another, which makes its own last check, and keeps a status that was earned. */
void exit_checks_before_exec(struct call *call);
void exit_checks_after_failed_exec(void);

/* For SIGTERM and SIGINT, on the spare stack. */
void exit_checks_when_told_to_end(const struct call *call);
