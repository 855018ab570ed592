// The first element is compared with the one before it.
// kind: out-of-bounds
// access: read
// offset: -4
// needs: pages=low
#include "bug.h"

int main(void)
{
    volatile int *values = OPAQUE(calloc(10, sizeof *values)); /* ALLOCATED */
    for (int i = OPAQUE(BUG_OR_FIX(0, 1)); i < 10; i++)
        USE(values[i - 1] > values[i]); /* GUILTY FOUND */
    free((void *)values);
    return 0;
}
