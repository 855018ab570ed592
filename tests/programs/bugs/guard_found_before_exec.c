// The program replaces itself, which would discard the evidence.
// kind: high-guard
// offset: 20
#include "bug.h"

int main(void)
{
    char *table = OPAQUE(malloc(20)); /* ALLOCATED */
    table[BUG_OR_FIX(20, 19)] = 'x';  /* GUILTY */
    USE(table);
    char *no_variables[] = {NULL};
    execle("/bin/true", "true", NULL, no_variables); /* FOUND */
    return 1;
}
