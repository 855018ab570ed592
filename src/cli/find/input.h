/* Gives every run the same standard input. A file is rewound. A pipe is recorded as the program takes it,
 * so it need never end. A terminal is left as it is. */
#pragma once

#include <poll.h>

void input_prepare(void);

/* Returns the descriptor that the next run reads. */
int input_begin_run(void);

/* While the run lasts, call input_advance whenever the event that input_awaited names has come. */
struct pollfd input_awaited(void);
void input_advance(void);

void input_end_run(void);
