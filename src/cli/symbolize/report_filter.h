/* Gives a text report or a trace back with each module+0xoffset turned into its function, file and line. */
#pragma once

#include <stdbool.h>
#include <stdio.h>

/* `start` has been read already; the rest comes from `input`, and what has come so far is not held back.
 * Other lines pass unchanged. Returns false if a module could not be found, which is said on stderr. */
bool filter_report_stream(const char *start, size_t length, int input, FILE *out);
