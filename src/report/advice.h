/* The last lines of a report: which run this was, and the one thing to try next. */
#pragma once

#include "report/finding.h"

/* Whole lines, or nothing. */
void advice_for_finding(const struct finding *finding, struct text *out);
void advice_for_abort(struct text *out);
