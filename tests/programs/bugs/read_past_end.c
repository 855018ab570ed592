// A sum takes in one element past the end.
// kind: out-of-bounds
// access: read
// offset: 64
// needs: pages=high
#include "bug.h"

int main(void)
{
    volatile int *values = OPAQUE(calloc(16, sizeof *values)); /* ALLOCATED */
    int count = OPAQUE(BUG_OR_FIX(17, 16));
    int sum = 0;
    for (int i = 0; i < count; i++)
        sum += values[i]; /* GUILTY FOUND */
    printf("%d\n", sum);
    free((void *)values);
    return 0;
}
