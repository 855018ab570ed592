/* What each kind of finding says: its first two lines, without their line ends, and what to try next. */
#pragma once

#include "report/finding.h"

void wording_message(const struct finding *finding, struct text *out);
void wording_detail(const struct finding *finding, struct text *out);

/* Whole lines, or nothing. */
void wording_advice(const struct finding *finding, struct text *out);
