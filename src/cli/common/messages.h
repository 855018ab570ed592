/* What the command says on its own behalf. */
#pragma once

#include <stdio.h>

enum exit_status {
    STATUS_CLEAN = 0,
    STATUS_FOUND = 1,
    STATUS_TROUBLE = 2,
    /* Where the status is otherwise the program's, ours are those of env(1). */
    STATUS_NOT_STARTED = 125,
    STATUS_NOT_EXECUTABLE = 126,
    STATUS_NOT_FOUND = 127,
};

/* One line on stderr, behind "ckalloc: ". Control characters in it are escaped. */
void say(const char *format, ...) __attribute__((format(printf, 1, 2)));
_Noreturn void fail(enum exit_status status, const char *format, ...) __attribute__((format(printf, 2, 3)));

/* Writes text from the user's program with its control characters as \xNN, so that it cannot steer a
 * terminal. */
void print_escaped(FILE *out, const char *string);

/* Ends the command if anything written to `out` was lost. */
void close_output(FILE *out, const char *name);
