/* What this process could not check. Any gap makes the verdict "not checked", which fails every gate. */
#pragma once

#include <stddef.h>

/* `cause` is a literal for scripts to match, such as "leak-scan". The message follows "not checked: " in the
 * log, however quiet that is, and goes to the JSON file and the listener at once. It allocates nothing. Hold
 * neither LOCK_LOG nor a later lock. */
void gap_report(const char *cause, const char *format, ...) __attribute__((format(printf, 2, 3)));

/* The same with nothing written, for where that has been done or cannot be. It takes no lock. */
void gap_count(const char *cause);

/* The distinct causes so far, in turn, and then NULL. */
const char *gap_cause(size_t index);

/* A child answers only for itself. */
void gaps_after_fork(void);
