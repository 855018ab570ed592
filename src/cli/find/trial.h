/* One run of the program, and what the library said in it. */
#pragma once

#include "cli/find/runner.h"

#include <jansson.h>
#include <stdio.h>

struct trial {
    int number; /* from 1 */
    struct run_end ending;
    json_t *entries; /* the findings and summaries of all its processes */
    json_t *reports; /* by pid: the lines of that process's text, from its fault or its leaks on */
};

/* `pairs` are for CKALLOC_OPTIONS. The first trial shows the program's output, and passes on the library's
 * text that is no report, such as a trace. Later ones pass on new remarks only, if `show_remarks`. */
struct trial trial_run(int number, const char *pairs, bool show_remarks);

void trial_print_report(const struct trial *trial, long long pid, FILE *out);
