/* Unwinds a stack as far as is worth keeping, and stores it in the depot. */
#pragma once

#include "stack/depot.h"
#include "stack/unwind.h"

/* Keeps `depth` frames outside the runtime, or more of unoptimised ones. Afterwards `draft` says where they
 * lay this time, which may not be where the stored stack has them. */
const struct stack *collect_stack(struct unwinder *unwinder, unsigned depth, struct stack_draft *draft);
