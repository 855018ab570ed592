/* Judges the accesses of a test that has met the guard byte. Mostly that is just the program's data. */
#pragma once

#include "track/accesses/stub_entry.h"

/* Uses no register beyond SSE, and is false when in doubt. */
bool accesses_are_surely_valid(const struct stub_frame *frame);

/* Raises a fault for each that strays. */
void accesses_check(const struct stub_frame *frame);
