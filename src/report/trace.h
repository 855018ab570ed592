/* Trace lines. */
#pragma once

#include "heap/packet.h"
#include "stack/depot.h"

/* Writes straight to the log. `word` is ckalloc or ckfree. */
void trace_line(const char *word, const struct packet *packet, const struct stack *stack, int tid);
