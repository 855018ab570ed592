// The damaged packet is never freed.
// kind: high-guard
// call: exit
// offset: 20
#include "bug.h"

char *table;

int main(void)
{
    table = OPAQUE(malloc(20));      /* ALLOCATED */
    table[BUG_OR_FIX(20, 19)] = 'x'; /* GUILTY */
    return 0;
}
