// A stale pointer is written through after many packets of the same size were allocated.
// kind: use-after-free
// offset: 0
#include "bug.h"

long *others[1000];

int main(void)
{
    long *stale = OPAQUE(malloc(sizeof *stale)); /* ALLOCATED */
    BUG_OR_FIX(free(OPAQUE(stale)), );           /* FREED */
    for (int i = 0; i < 1000; i++)
        others[i] = malloc(sizeof *stale);
    *stale = 1; /* GUILTY */
    USE(stale);
    BUG_OR_FIX(, free(stale));
    return 0;
}
