/* A process that goes on after damage watches the next packets from the damaged one's stack. */
#pragma once

#include "report/finding.h"

/* Takes up the stack of damage that was found after the fact, and drops one that has been caught in the act.
 */
void suspects_learn_from(const struct finding *finding);

bool suspects_include(const struct stack *stack);

/* For a suspect's next packet, or 0 while the bounds leave no room for it. */
enum layout suspects_layout(const struct stack *stack);

/* Counts a store that a watch has had to step over. False once that has happened too often. */
bool suspects_allow_step(void);
