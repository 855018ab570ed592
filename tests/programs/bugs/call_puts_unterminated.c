// Bytes with no terminator are printed by a printf that the compiler turns into puts.
// kind: out-of-bounds
// access: read
// offset: 4
#include "bug.h"

int main(void)
{
    char *magic = OPAQUE(calloc(1, BUG_OR_FIX(4, 5))); /* ALLOCATED */
    memcpy(magic, "RIFF", 4);
    printf("%s\n", OPAQUE(magic)); /* GUILTY FOUND */
    free(magic);
    return 0;
}
