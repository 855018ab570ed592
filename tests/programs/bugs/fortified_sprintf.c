// __sprintf_chk is told that the size of its target is unknown.
// kind: out-of-bounds
// access: write
// offset: 8
// flags: -D_FORTIFY_SOURCE=2
#include "bug.h"

int main(void)
{
    char *label = OPAQUE(malloc(8));                           /* ALLOCATED */
    sprintf(label, "row %d", OPAQUE(BUG_OR_FIX(123456, 123))); /* GUILTY FOUND */
    free(label);
    return 0;
}
