/* Sends a finding to the log and the JSON file. */
#pragma once

#include "report/finding.h"

/* Writes the finding as JSON, if that is on, and as text: to `answer` if given, else to the log. */
void finding_report(const struct finding *finding, struct text *answer);

/* False if the same fault, from the same stacks, was seen before. */
bool finding_is_new(const struct finding *finding);
