// Trimming the newline of an empty string stores before its start.
// kind: low-guard
// call: free
// offset: -1
#include "bug.h"

int main(void)
{
    char *line = OPAQUE(strdup(OPAQUE(BUG_OR_FIX("", "\n")))); /* ALLOCATED */
    line[strlen(line) - 1] = '\0';                             /* GUILTY */
    USE(line);
    free(line); /* FOUND */
    return 0;
}
