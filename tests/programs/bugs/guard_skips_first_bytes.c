// A store lands a few bytes past the end, leaving the first guard bytes whole.
// kind: high-guard
// call: free
// offset: 37
#include "bug.h"

int main(void)
{
    char *flags = OPAQUE(malloc(32)); /* ALLOCATED */
    flags[BUG_OR_FIX(37, 31)] = 1;    /* GUILTY */
    USE(flags);
    free(flags); /* FOUND */
    return 0;
}
