// The program leaves through _exit, which runs no handlers.
// kind: high-guard
// call: _exit
// offset: 20
#include "bug.h"

char *table;

int main(void)
{
    table = OPAQUE(malloc(20));      /* ALLOCATED */
    table[BUG_OR_FIX(20, 19)] = 'x'; /* GUILTY */
    USE(table);
    _exit(0); /* FOUND */
}
