/* Starts the symbolizer or the rewriter so that the program cannot notice it. */
#pragma once

#include "base/text/text.h"

/* Call at start: a relative preload path means nothing after a chdir. */
void helper_locate(void);

/* The path of the ckalloc command, which is both. */
bool helper_find(struct text *path);

/* Returns a socket to a new helper, or -1 with `*problem` set. */
int helper_start(const char *subcommand, const char **problem);
