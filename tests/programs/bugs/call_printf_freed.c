// A freed name is printed.
// kind: use-after-free
// call: printf
// access: read
#include "bug.h"

int main(void)
{
    char *name = OPAQUE(strdup("socket"));        /* ALLOCATED */
    BUG_OR_FIX(free(OPAQUE(name)), );             /* FREED */
    printf("%d %.1f closed %s.\n", 1, 2.0, name); /* GUILTY FOUND */
    BUG_OR_FIX(, free(name));
    return 0;
}
