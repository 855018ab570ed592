/* Turns a family's answers into the entries that docs/growth.md describes. Each goes to the history, and to
 * the file of samples if there is one. So `ckalloc report` later sees just what this command saw. */
#pragma once

#include "cli/growth/followed.h"
#include "cli/report/growth/history.h"

struct recorder {
    struct family family;
    struct followed followed;
    struct history *history;
    const char *path; /* of the file of samples, or NULL */
    int file;
    bool has_lost_samples;
    long long start_ms, clock_at_start;
};

/* Milliseconds on a clock that nobody can set, and that runs during a suspend. */
long long clock_ms(void);

/* Call once the family has answered. This is the first sample. */
void recorder_start(struct recorder *recorder, long long every_ms);

void recorder_sample(struct recorder *recorder, bool with_scan);
void recorder_end(struct recorder *recorder, const char *reason);
