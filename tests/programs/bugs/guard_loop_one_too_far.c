// A loop over an array runs to its length inclusive.
// kind: high-guard
// call: free
// offset: 40
#include "bug.h"

int main(void)
{
    int *squares = OPAQUE(malloc(10 * sizeof *squares)); /* ALLOCATED */
    for (int i = 0; i < OPAQUE(BUG_OR_FIX(11, 10)); i++)
        squares[i] = i * i; /* GUILTY */
    USE(squares);
    free(squares); /* FOUND */
    return 0;
}
