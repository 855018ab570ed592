/* A process that goes on after damage watches the next packets from the damaged one's stack. */
#pragma once

#include "report/finding.h"

/* Takes up the stack of damage that was found after the fact, and drops one that has been caught in the act.
 */
void suspects_learn_from(const struct finding *finding);

/* Whether the stack is a suspect. If so, the sampler goes on looking at each of its packets. */
bool suspects_hold(const struct stack *stack);

/* For the stack's next packet. 0 if it is no suspect, or while the bounds leave no room. */
enum layout suspects_layout(const struct stack *stack);

/* Counts a store that a watch has had to step over. False once that has happened too often. */
bool suspects_allow_step(void);
