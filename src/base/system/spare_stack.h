/* Room for a report in a signal handler, whose stack may have only a few kilobytes left. */
#pragma once

#include "base/system/mapping.h"

/* Runs `work` on a fresh stack, or on this one if memory is out. Signals wait meanwhile, as the kernel would
 * take the signal stack for unused. */
void spare_stack_run(void (*work)(void *context), void *context);

/* Empty outside such work. */
extern INTERNAL THREAD_LOCAL struct range spare_stack_in_use;
