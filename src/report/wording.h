/* What each kind of finding says: its first two lines, without their line ends. */
#pragma once

#include "report/finding.h"

void wording_message(const struct finding *finding, struct text *out);
void wording_detail(const struct finding *finding, struct text *out);

/* The library function that the line of the heading called, unless that is the finding's `call`; or NULL. */
const char *wording_via(const struct finding *finding);
