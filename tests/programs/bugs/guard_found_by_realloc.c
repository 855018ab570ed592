// An array is grown only after the element that did not fit was stored.
// kind: high-guard
// call: realloc
// offset: 16
#include "bug.h"

int main(void)
{
    int *stack = OPAQUE(malloc(4 * sizeof *stack)); /* ALLOCATED */
    stack[BUG_OR_FIX(4, 3)] = 7;                    /* GUILTY */
    USE(stack);
    stack = OPAQUE(realloc(stack, 8 * sizeof *stack)); /* FOUND */
    free(stack);
    return 0;
}
