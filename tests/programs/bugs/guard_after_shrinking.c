// A buffer is used at its old length after realloc shrank it.
// kind: high-guard
// call: free
// offset: 1999
#include "bug.h"

int main(void)
{
    char *line = OPAQUE(malloc(2000));
    line = OPAQUE(realloc(line, 1996));  /* ALLOCATED */
    line[BUG_OR_FIX(1999, 1995)] = '\n'; /* GUILTY */
    USE(line);
    free(line); /* FOUND */
    return 0;
}
