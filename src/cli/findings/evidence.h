/* From the JSON lines of a run to its verdict, for the commands that read them. */
#pragma once

#include "base/protocols/verdict.h"
#include "cli/common/messages.h"

#include <jansson.h>

/* All zeroes is an empty one. */
struct run_evidence {
    struct evidence counts;
    json_t *gaps;          /* for each distinct message, how often it came */
    json_t *not_rewritten; /* likewise, of code whose accesses were not checked; that fails no run */
};

void evidence_take(struct run_evidence *evidence, const json_t *entry);

/* For a gap that only the command can see. */
void evidence_add_gap(struct run_evidence *evidence, const char *message);

/* A line for each gap and each piece of code that was not rewritten, behind `prefix`. */
void evidence_print_gaps(const struct run_evidence *evidence, const char *prefix, FILE *out);
void evidence_release(struct run_evidence *evidence);

enum exit_status status_of_verdict(enum gate_verdict verdict);
