/* What this process has been found guilty of, and the JSON summary that says so. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

void outcome_count_fault(void);
void outcome_set_leaks(uint64_t bytes, uint64_t packets);

/* The status that EXIT_CODE asks for, or 0 to leave the program's own. */
int outcome_exit_code(void);

/* Does nothing without JSON, or a second time. */
void outcome_write_summary(void);

/* A forked child answers only for itself. */
void outcome_after_fork(void);
