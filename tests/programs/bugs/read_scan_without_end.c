// A scan for a separator that is not there runs through the padding and beyond.
// kind: out-of-bounds
// access: read
// needs: pages=high
#include "bug.h"

int main(void)
{
    volatile char *field = OPAQUE(calloc(1, 21)); /* ALLOCATED */
    BUG_OR_FIX(, field[20] = ',');
    for (int i = 0; i < 40; i++)
        if (field[i] == ',') /* GUILTY FOUND */
            break;
    free((void *)field);
    return 0;
}
