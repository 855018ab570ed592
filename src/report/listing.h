/* The line formats of tracing and of the `memory` command. */
#pragma once

#include "base/text.h"
#include "report/summary.h"
#include "stack/depot.h"

/* Writes straight to the log. `word` is ckalloc or ckfree. */
void listing_trace(const char *word, const struct packet *packet, const struct stack *stack, int tid);

void listing_totals(const struct totals *totals, struct text *out);
void listing_live_packet(const struct packet *packet, const char *tag, bool full, struct text *out);
void listing_group(const struct group *group, struct text *out);
void listing_packet_details(const struct packet *packet, uintptr_t address, const char *tag,
                            struct text *out);
