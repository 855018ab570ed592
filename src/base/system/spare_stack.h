/* Room for a report in a signal handler, whose stack may have only a few kilobytes left. */
#pragma once

/* Runs `work` on a fresh stack, or on this one if memory is out. Signals wait meanwhile, as the kernel would
 * take the signal stack for unused. */
void spare_stack_run(void (*work)(void *context), void *context);
