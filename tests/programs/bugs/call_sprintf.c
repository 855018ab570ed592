// A number has more digits than its buffer allows for.
// kind: out-of-bounds
// call: sprintf
// access: write
// offset: 8
#include "bug.h"

int main(void)
{
    char *label = OPAQUE(malloc(8));                           /* ALLOCATED */
    sprintf(label, "row %d", OPAQUE(BUG_OR_FIX(123456, 123))); /* GUILTY FOUND */
    free(label);
    return 0;
}
