/* A library may keep a copy of new and delete to itself, built on malloc and free. Its objects then cross
 * over to our operators, and rightly so. */
#pragma once

#include "stack/depot.h"

/* Whether the malloc or free with this stack may have been such an operator's. Hold no lock. */
bool other_new_may_have_allocated(const struct stack *stack);
bool other_delete_may_have_freed(const struct stack *stack);
