// A failed search gives -1, which is then used as an index.
// kind: low-guard
// call: free
#include "bug.h"

int main(void)
{
    long *counts = OPAQUE(calloc(16, sizeof *counts)); /* ALLOCATED */
    counts[OPAQUE(BUG_OR_FIX(-1, 0))] = 1;             /* GUILTY */
    USE(counts);
    free(counts); /* FOUND */
    return 0;
}
