/* One run of the program, and what the library said in it. */
#pragma once

#include "cli/find/behaviour.h"

#include <jansson.h>
#include <stdio.h>

struct setup {
    const char *options; /* for CKALLOC_OPTIONS */
    struct plan plan;
    struct board_stacks chosen;
    bool checks_accesses;
    bool show_remarks;
    int64_t most_milliseconds;     /* 0 for no limit */
    uint64_t expected_allocations; /* to tell progress by */
};

struct trial {
    int number; /* from 1 */
    struct run_end ending;
    json_t *entries; /* the findings and summaries of all its processes */
    json_t *reports; /* by pid: the pieces of that process's text, from its fault or its leaks on */
    struct behaviour behaviour;

    /* As on the board. */
    uint64_t processes, reads;
    bool left_unfilled, left_unpaged;
};

/* The first trial shows the program's output, and passes on the library's text that is no report, such as a
 * trace. Later ones pass on new remarks only, and only if the setup says so. */
struct trial trial_run(int number, const struct setup *setup);
void trial_release(struct trial *trial);

const json_t *trial_first_fault(const struct trial *trial);

/* For a run that was asked to check accesses. */
bool trial_rewrote_every_module(const struct trial *trial);

/* Whether the library never got in, or was killed before it could report. A raw exit is neither. */
bool trial_is_silent(const struct trial *trial);

void trial_print_report(const struct trial *trial, long long pid, FILE *out);
