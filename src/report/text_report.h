/* A finding as lines of text. */
#pragma once

#include "report/finding.h"

void text_report(const struct finding *finding, bool colour, struct text *out);
