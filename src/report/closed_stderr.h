/* A program that closes stderr may be about to exit, as GNU tar is, or to run on for months. A copy would
 * keep the caller of the second kind waiting, so only the means to open it again are kept. */
#pragma once

/* Call just before descriptor 2 is closed. */
void closed_stderr_note(void);

/* A new descriptor for it, once; or -1. */
int closed_stderr_reopen(void);
