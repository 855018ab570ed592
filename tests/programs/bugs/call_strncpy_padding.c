// The string fits, but the zeroes that strncpy pads it with do not.
// kind: out-of-bounds
// call: strncpy
// access: write
// offset: 12
#include "bug.h"

int main(void)
{
    char *field = OPAQUE(malloc(12));                            /* ALLOCATED */
    strncpy(field, OPAQUE("short"), OPAQUE(BUG_OR_FIX(16, 12))); /* GUILTY FOUND */
    USE(field);
    free(field);
    return 0;
}
