/* In a run of `ckalloc find`, what the program writes to files, pipes and sockets goes on the board too. */
#pragma once

/* As dynamic_next; but in such a run, a call that writes gets an observer in front. */
void *observed_or_next(const char *name);

/* stdio writes by a call inside libc, so this puts an observer into its tables. */
void observed_start(void);
