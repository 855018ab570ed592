/* A fatal report takes a while to write. Meanwhile no other thread may end the process, whether by a fault of
 * its own or by exit: that would cut the report short, and could even give status 0. */
#pragma once

#include <stdbool.h>

/* Waits if another thread has claimed it. */
void fatal_report_claim(void);
void fatal_report_done(void);

/* Waits likewise. True if there is such a report, so that the heap needs no further look. */
bool fatal_report_await(void);

void fatal_report_after_fork(void);
