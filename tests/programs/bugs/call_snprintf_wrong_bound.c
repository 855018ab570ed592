// snprintf is told of more room than there is, and uses it.
// kind: out-of-bounds
// call: snprintf
// access: write
// offset: 8
#include "bug.h"

int main(void)
{
    char *label = OPAQUE(malloc(8));                                      /* ALLOCATED */
    snprintf(label, OPAQUE(BUG_OR_FIX(64, 8)), "row %d", OPAQUE(123456)); /* GUILTY FOUND */
    free(label);
    return 0;
}
