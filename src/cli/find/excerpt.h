/* The head of a verdict: a place in the user's source, and the lines around it. */
#pragma once

#include <jansson.h>
#include <stdio.h>

void excerpt_print(FILE *out, const char *title, const json_t *finding);
