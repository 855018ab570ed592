// memcpy is given more bytes than its target holds.
// kind: out-of-bounds
// call: memcpy
// access: write
// offset: 50
#include "bug.h"

int main(void)
{
    char record[64] = "record";
    char *copy = OPAQUE(malloc(50));                             /* ALLOCATED */
    memcpy(copy, record, OPAQUE(BUG_OR_FIX(sizeof record, 50))); /* GUILTY FOUND */
    USE(copy);
    free(copy);
    return 0;
}
