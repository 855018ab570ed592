// An unrelated null pointer ends the program before any free.
// kind: high-guard
// offset: 20
// signal: SIGSEGV
#include "bug.h"

int main(void)
{
    char *table = OPAQUE(malloc(20)); /* ALLOCATED */
    table[BUG_OR_FIX(20, 19)] = 'x';  /* GUILTY */
    *OPAQUE(BUG_OR_FIX((char *)NULL, table)) = 'y';
    USE(table);
    free(table);
    return 0;
}
