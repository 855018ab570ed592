// A freed name is printed through __fprintf_chk.
// kind: use-after-free
// access: read
// flags: -D_FORTIFY_SOURCE=2
#include "bug.h"

int main(void)
{
    char *name = OPAQUE(strdup("socket")); /* ALLOCATED */
    BUG_OR_FIX(free(OPAQUE(name)), );      /* FREED */
    fprintf(stdout, "closed %s.\n", name); /* GUILTY FOUND */
    BUG_OR_FIX(, free(name));
    return 0;
}
