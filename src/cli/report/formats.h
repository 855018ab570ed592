/* The forms that a merged report can take. */
#pragma once

#include "cli/report/merge.h"

void write_summary(FILE *out, const struct report *report);

/* The summary's first line on a finding. The caller frees it. */
char *finding_headline(const json_t *finding, struct amount amount);

void write_page(FILE *out, const struct report *report);
void write_folded(FILE *out, const struct report *report, enum profile profile);

/* Live bytes, as a gzipped profile.proto. */
void write_pprof(FILE *out, const struct report *report);

/* Paths are made relative to `root`, or with NULL to the project that the working directory is in. */
void write_sarif(FILE *out, const struct report *report, const char *root);
