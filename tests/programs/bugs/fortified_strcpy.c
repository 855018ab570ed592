// __strcpy_chk would abort by itself, but with no word on the packet or the line.
// kind: out-of-bounds
// access: write
// offset: 8
// flags: -D_FORTIFY_SOURCE=2
#include "bug.h"

int main(void)
{
    char *copy = malloc(BUG_OR_FIX(8, 9)); /* ALLOCATED */
    strcpy(copy, OPAQUE("8 chars."));      /* GUILTY FOUND */
    USE(copy);
    free(copy);
    return 0;
}
