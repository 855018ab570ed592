/* Where text and JSON go. Each call has written its lines, whole, when it returns. */
#pragma once

#include "base/text/text.h"

/* These put "==PID== " before each line. A fault is written even when the log is quiet. */
void log_lines(struct text *lines);
void log_fault(struct text *lines);
void log_format(const char *format, ...) __attribute__((format(printf, 1, 2)));

/* As log_format, the first time that it is called with `*told`. */
#define log_once(told, ...)                                                                                  \
    (__atomic_exchange_n(told, true, __ATOMIC_RELAXED) ? (void)0 : log_format(__VA_ARGS__))

/* In a run of `find`, all later text but the trace is the process's report, which goes to the JSON file. */
void log_begin_report(void);

void log_trace_line(const struct text *line);
bool log_json_line(const struct text *line);

bool log_wants_colour(void);

/* Keeps everything but faults off stderr. */
void log_set_quiet(bool quiet);
bool log_is_quiet(void);

/* Opens the files now, before the program gives up the right to. */
void log_open_files(void);

/* Call when the process begins to end, while a stderr that it has closed still has its reader. */
void log_recover_stderr(void);

void log_after_fork(void);
