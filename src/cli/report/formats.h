/* The three forms that a merged report can take. */
#pragma once

#include "cli/report/merge.h"

void write_summary(FILE *out, const struct report *report);
void write_page(FILE *out, const struct report *report);

/* `profile` is a report's `leaked` or `live`. */
void write_folded(FILE *out, const json_t *profile);
