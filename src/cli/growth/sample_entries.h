/* Turns a family's answers into the entries that docs/growth.md describes. Each goes to the history, and to
 * the file of samples if there is one. So `ckalloc report` later sees just what the watch saw. */
#pragma once

#include "cli/growth/followed.h"
#include "cli/report/growth/history.h"

struct sampler {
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
void sampler_start(struct sampler *sampler, long long every_ms);

void sampler_sample(struct sampler *sampler, bool with_scan);
void sampler_end(struct sampler *sampler, const char *reason);
