/* A set of address ranges. */
#pragma once

#include "base/containers/array.h"

struct ranges {
    ARRAY_OF(struct range);
};

void ranges_add(struct ranges *ranges, struct range range);

/* Call once, after the last addition and before the functions below. */
void ranges_sort(struct ranges *ranges);

bool ranges_hold(const struct ranges *ranges, uintptr_t address);

/* Visits the parts of `range` that lie outside all of `ranges`. */
void ranges_visit_outside(const struct ranges *ranges, struct range range,
                          void (*visit)(struct range part, void *context), void *context);
