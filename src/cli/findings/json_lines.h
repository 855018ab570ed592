/* Reading a file that the library wrote for CKALLOC_JSON. */
#pragma once

#include <jansson.h>
#include <stdio.h>

/* Visits each finding and summary; a visitor that keeps one takes a reference. A damaged line gets a warning.
 * A file that is something else altogether ends the command. `name` is for messages. */
void json_lines_visit(FILE *file, const char *name, void (*visit)(json_t *entry, void *context),
                      void *context);
