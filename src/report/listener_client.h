/* Under ckalloc-valgrind, another process words the findings and decides on the exit status. Each call waits
 * until that has written its part, so the log is whole when the program ends. Where a call gives false, there
 * is no listener, and the caller writes as usual. */
#pragma once

#include "report/finding.h"

/* Returns whether this program is one to track. */
bool listener_start(void);
void listener_after_fork(void);

/* The first may end the process. Hold neither LOCK_REPORT nor LOCK_LOG. */
bool listener_take_finding(const struct finding *finding);
bool listener_take_text(const struct text *lines);
bool listener_take_line(const struct text *json_line);
void listener_take_summary(const struct text *json_line);

/* Says that this process is about to go on as another, or has failed to. */
void listener_note_exec(bool is_coming);

/* After the summary: the status to exit with, or 0 for the program's own. */
int listener_status(void);

bool listener_wants_runtime_freed(void);

/* Whether some programs that this one starts are meant to go unchecked. */
bool listener_may_skip_children(void);
