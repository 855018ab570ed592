/* A finding, or the summary, as one line of JSON. docs/json.md has the schema. */
#pragma once

#include "report/finding.h"
#include "report/summary.h"

void json_report(const struct finding *finding, struct text *out);
void json_summary(const struct summary *summary, struct text *out);
void json_text(const char *lines, struct text *out);
void json_gap(const char *cause, const char *message, struct text *out);
