// The program notices that something is wrong and aborts before any free.
// kind: high-guard
// offset: 20
#include "bug.h"

int main(void)
{
    char *table = OPAQUE(malloc(20)); /* ALLOCATED */
    int last = OPAQUE(BUG_OR_FIX(20, 19));
    table[last] = 'x'; /* GUILTY */
    USE(table);
    if (last >= 20)
        abort();
    free(table);
    return 0;
}
