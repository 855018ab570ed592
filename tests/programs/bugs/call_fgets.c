// fgets is told of more room than there is, and a long line fills it.
// kind: out-of-bounds
// call: fgets
// access: write
// offset: 16
#include "bug.h"

int main(void)
{
    char text[] = "twenty-one characters\n";
    FILE *input = fmemopen(text, strlen(text), "r");
    char *line = OPAQUE(malloc(16));             /* ALLOCATED */
    USE(fgets(line, BUG_OR_FIX(80, 16), input)); /* GUILTY FOUND */
    free(line);
    fclose(input);
    return 0;
}
