/* What is checked and reported when a process ends by itself. */
#pragma once

#include "track/call.h"

/* Both return the status that EXIT_CODE asks for, or 0. */
int exit_checks_after_cleanup(struct call *call);

/* As by _exit, where leaks mean nothing: no cleanup has run. */
int exit_checks_without_cleanup(struct call *call);

/* For SIGTERM and SIGINT, on the spare stack. */
void exit_checks_when_told_to_end(const struct call *call);
