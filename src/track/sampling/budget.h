/* What sampling may spend. Time is earned as the clock runs, and memory is a number of live packets. */
#pragma once

#include "stack/depot.h"

/* Adds what has been earned by now, and returns the time of the coarse clock. */
int64_t budget_earn(void);

/* The ranks below this one can be afforded. Time that is left over begins a new round, if
 * `may_begin_round`. */
uint32_t budget_threshold(bool may_begin_round);

/* Both are for one packet on pages. */
bool budget_has_memory_for(const struct stack *stack, uint32_t rank);
void budget_pay(uint32_t rank, size_t size);

/* For work that sampling causes besides. */
void budget_charge(int64_t nanoseconds);

/* Counts a sampled packet in, with 1, or out. */
void budget_count_live(struct stack *stack, int change);

/* How much more than the default the user allows, at least 1. */
size_t budget_multiple(void);
