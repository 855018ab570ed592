/* The runs after a first one that found no fault. Each has inaccessible pages, and may try a fill
 * as well. */
#pragma once

#include "cli/find/attempt.h"

void page_runs_make(struct search *search);

/* One more run, for a fault that comes only sometimes. */
void page_runs_repeat(struct search *search);
