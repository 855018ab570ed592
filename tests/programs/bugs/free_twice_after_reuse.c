// Between the two frees come many allocations of the same size.
// kind: double-free
// call: free
#include "bug.h"

char *others[5000];

int main(void)
{
    char *request = OPAQUE(malloc(40));  /* ALLOCATED */
    BUG_OR_FIX(free(OPAQUE(request)), ); /* FREED */
    for (int i = 0; i < 5000; i++)
        others[i] = malloc(40);
    free(request); /* GUILTY FOUND */
    return 0;
}
