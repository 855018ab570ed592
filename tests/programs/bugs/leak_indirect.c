// A table is lost, and with it the rows that only it points to.
// kind: leak
// leak: indirect
#include "bug.h"

enum { ROWS = 10 };

static SEPARATE void build_table(void)
{
    char **table = OPAQUE(malloc(ROWS * sizeof *table));
    for (int i = 0; i < OPAQUE(ROWS); i++)
        table[i] = malloc(200); /* ALLOCATED GUILTY */
#ifdef FIXED
    for (int i = 0; i < ROWS; i++)
        free(table[i]);
    free(table);
#endif
}

int main(void)
{
    build_table();
    return 0;
}
