// A string is freed through the cursor that skipped its blanks.
// kind: invalid-free
// call: free
#include "bug.h"

int main(void)
{
    char *line = strdup("   indented"); /* ALLOCATED */
    char *cursor = line + strspn(line, " ");
    USE(cursor);
    free(BUG_OR_FIX(cursor, line)); /* GUILTY FOUND */
    return 0;
}
