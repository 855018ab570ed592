// One element is stored past an over-aligned array.
// kind: high-guard
// call: free
// offset: 256
#include "bug.h"

int main(void)
{
    int *row = OPAQUE(aligned_alloc(256, 64 * sizeof *row)); /* ALLOCATED */
    row[BUG_OR_FIX(64, 63)] = -1;                            /* GUILTY */
    USE(row);
    free(row); /* FOUND */
    return 0;
}
