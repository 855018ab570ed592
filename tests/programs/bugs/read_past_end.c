// The last element is looked for at the array's length.
// kind: out-of-bounds
// access: read
// offset: 64
// needs: pages=high
#include "bug.h"

int main(void)
{
    int *values = OPAQUE(calloc(16, sizeof *values)); /* ALLOCATED */
    printf("%d\n", values[BUG_OR_FIX(16, 15)]);       /* GUILTY FOUND */
    free(values);
    return 0;
}
