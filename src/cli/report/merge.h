/* Folding the findings of many processes into one report. */
#pragma once

#include <jansson.h>
#include <stdio.h>

struct totals {
    long long processes, unfinished; /* the latter wrote no summary */
    long long faults, leaked_bytes, leaked_packets;
};

struct report {
    struct totals totals;
    /* Each distinct finding as it was first seen, with `count`, `processes` and `programs` added, and with
     * a leak's `bytes` and `packets` summed. Faults come first, then leaks by size. */
    json_t *findings;
    json_t *leaked, *live; /* `program`, `stack`, `bytes` and `packets` for each distinct stack */
    json_t *summaries;     /* less their `live`, highest peak first */
};

struct merge;

struct merge *merge_start(void);
void merge_file(struct merge *merge, FILE *file, const char *name);

/* Frees the merge. */
struct report merge_finish(struct merge *merge);
