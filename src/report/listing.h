/* The line formats of the `memory` command. */
#pragma once

#include "base/text/text.h"
#include "report/summary.h"
#include "stack/depot.h"

void listing_totals(const struct totals *totals, struct text *out);
void listing_coverage(const struct coverage *coverage, struct text *out);
void listing_live_packet(const struct packet *packet, const char *tag, bool full, struct text *out);
void listing_group(const struct group *group, struct text *out);
void listing_packet_details(const struct packet *packet, uintptr_t address, const char *tag,
                            struct text *out);
