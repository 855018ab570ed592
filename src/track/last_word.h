/* A fatal report takes a while to write. Meanwhile no other thread may end the process, whether by a fault of
 * its own or by exit: that would cut the report short, and could even give status 0. */
#pragma once

#include <stdbool.h>

/* Waits if another thread has claimed it. */
void last_word_claim(void);
void last_word_done(void);

/* Waits likewise. True if it has been said, so that the heap needs no further look. */
bool last_word_await(void);

void last_word_after_fork(void);
