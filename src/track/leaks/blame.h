/* Whose a leak is, where that is not the innermost line of the user's. */
#pragma once

#include "base/containers/array.h"
#include "report/finding.h"

/* What one leak report has learnt. All zeroes is a new one. */
struct blame {
    struct {
        ARRAY_OF(struct host);
    } hosts;
    struct {
        ARRAY_OF(struct known_call);
    } calls;
    struct seen_packet *seen; /* by allocating stack, once needed */
    size_t stack_count;
};

/* Call for the stack of each leak, before the first is blamed. */
void blame_note_leak(struct blame *blame, const struct stack *stack);

struct leak_blame blame_for(struct blame *blame, const struct stack *stack);
void blame_release(struct blame *blame);
