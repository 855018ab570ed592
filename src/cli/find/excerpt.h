/* The head of the final report: a site, and the lines of source around it. */
#pragma once

#include <jansson.h>
#include <stdio.h>

void excerpt_print(FILE *out, const char *title, const json_t *finding);
