/* The faults and leaks of this process in all, and the JSON summary that tells them. */
#pragma once

#include "track/leaks/leak_report.h"

void exit_summary_count_fault(void);
void exit_summary_set_leaks(struct leak_total lost);

/* The program or its user wants no search for leaks. */
void exit_summary_waive_leaks(void);

/* The status that EXIT_CODE asks for, or 0 to leave the program's own. */
int exit_summary_status(void);

/* SIGTERM and SIGINT count as normal, as that is how a server ends. */
enum ending { ENDING_NORMAL, ENDING_CUT_SHORT };

/* Does nothing without JSON, or a second time. */
void exit_summary_write(enum ending ending);

/* A forked child answers only for itself. */
void exit_summary_after_fork(void);
