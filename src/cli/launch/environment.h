/* The program's environment. Shells, perl and make copy theirs to the heap, so packet numbers repeat only
 * if `run`, `--gdb` and `find` all give the same variables in the same order. */
#pragma once

#include "base/text/text.h"

/* Sets LD_PRELOAD in our own environment, with the library ahead of any preload already there. */
void environment_set_preload(bool tcl);

/* Reads the variables into `options`, or ends the command. Appends the list of CKALLOC_OPTIONS to `pairs`. */
void environment_read_options(struct text *pairs);

/* Sets CKALLOC_OPTIONS, even to nothing. Call it after environment_set_preload. */
void environment_set_options(const char *pairs);

/* Appends name=value to a list for CKALLOC_OPTIONS. */
void environment_add_pair(struct text *pairs, const char *name, const char *value);
