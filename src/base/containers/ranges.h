/* A set of address ranges to be left out of a scan, kept in a text buffer. */
#pragma once

#include "base/system/mapping.h"
#include "base/text/text.h"

void ranges_add(struct text *ranges, struct range range);

/* Call once, after the last addition. */
void ranges_sort(struct text *ranges);

/* Visits the parts of `range` that lie outside all of `ranges`. */
void ranges_visit_outside(const struct text *ranges, struct range range,
                          void (*visit)(struct range part, void *context), void *context);
