// The target of strcpy has no room for the terminator.
// kind: out-of-bounds
// call: strcpy
// access: write
// offset: 8
#include "bug.h"

int main(void)
{
    char *copy = OPAQUE(malloc(BUG_OR_FIX(8, 9))); /* ALLOCATED */
    strcpy(copy, OPAQUE("8 chars."));              /* GUILTY FOUND */
    USE(copy);
    free(copy);
    return 0;
}
