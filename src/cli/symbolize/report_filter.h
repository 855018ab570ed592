/* Gives a text report or a trace back with each module+0xoffset turned into its function, file and line. */
#pragma once

#include <stdbool.h>
#include <stdio.h>

/* Other lines pass unchanged. Both return false if a module could not be found, which is said on stderr. */
bool filter_report(const char *text, size_t length, FILE *out);

/* Reads the rest from a descriptor, and does not hold back what has come so far. */
bool filter_report_stream(const char *start, size_t length, int input, FILE *out);
