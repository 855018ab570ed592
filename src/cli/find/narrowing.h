/* From "the fill matters" to the stack, the byte, the packet and the read that make it so.
 *
 * Each is found by bisection: things are put in an order, and the first so many get the other fill. Somewhere
 * one more makes the difference, even where it takes several bytes together. */
#pragma once

#include "cli/find/attempt.h"

struct comparison {
    uint8_t fill;
    uint64_t difference;       /* the observation to go by */
    struct trial usual, other; /* two runs that differ in it */
};

enum narrowed { NOT_TRACED, TRACED, SUPPRESSED /* the fault is a suppressed one */ };

enum narrowed narrowing_trace(struct search *search, const struct comparison *comparison);
