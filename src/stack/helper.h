/* Starts `ckalloc symbolize` so that the program cannot notice it. */
#pragma once

/* Call at start: a relative preload path means nothing after a chdir. */
void helper_locate(void);

/* Returns a socket to a new helper, or -1 with `*problem` set. */
int helper_start(const char **problem);
