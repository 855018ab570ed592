/* Folding the findings of many processes into one report. */
#pragma once

#include "base/text/text.h"
#include "cli/findings/evidence.h"
#include "cli/report/distinct_items.h"

#include <stdio.h>

struct totals {
    long long processes, unfinished; /* the latter wrote no summary */
    long long unscanned;             /* processes that ended with no search for leaks */
    long long faults, distinct_faults, distinct_leaks;
    struct amount leaked;
    long long damaged; /* lines that could not be read, or are missing */
};

/* All zeroes is an empty one. */
struct report {
    struct totals totals;
    struct run_evidence evidence;
    struct distinct_items findings;  /* faults first, then leaks by size */
    struct distinct_items live;      /* each with a `stack` */
    struct distinct_items summaries; /* less their `live`, highest peak first */
    struct history **histories;
    size_t history_count;
    size_t top;        /* stacks to list for each history; 0 for the default */
    bool page_reloads; /* as its file is still being rewritten */

    /* Entries for a suppression file. They are gathered before merging, which takes findings with different
     * stacks for one. */
    bool wants_baseline;
    struct text baseline;

    /* While it is being read. */
    json_t *running; /* by pid: the number of a process whose end has not been read */
    void *process_amounts;
    bool summaries_have_faults, summaries_have_leaks;
};

/* Give it every entry of a file, then end the file. After the last one, finish. */
void merge_entry(struct report *report, json_t *entry);
void merge_end_file(struct report *report);
void merge_finish(struct report *report);

enum profile { PROFILE_LEAKED, PROFILE_LIVE };

/* Visits the bytes of the `most` largest stacks. Each program's other bytes come last, with a NULL stack. */
void merge_visit_profile(const struct report *report, enum profile profile, size_t most,
                         profile_visitor *visit, void *context);
