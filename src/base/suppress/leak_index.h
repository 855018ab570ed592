/* Finds the entry for a leak without trying them all, as there may be thousands of both.
 *
 * Each entry has a key: one of its patterns that it cannot match without, and that few others share. Each
 * distinct frame is held against all keys once. */
#pragma once

#include "base/suppress/suppression.h"

struct suppression *leak_index_find(struct suppressions *set, const struct stack_view *stack,
                                    unsigned topics);
