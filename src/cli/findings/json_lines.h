/* Reading a file that the library wrote for CKALLOC_JSON. */
#pragma once

#include <jansson.h>
#include <stdio.h>

/* Visits each entry, with its frames resolved; a visitor that keeps one takes a reference. Returns the number
 * of damaged lines, which get a warning. A file that is something else altogether ends the command. `name` is
 * for messages. */
size_t json_lines_visit(FILE *file, const char *name, void (*visit)(json_t *entry, void *context),
                        void *context);
