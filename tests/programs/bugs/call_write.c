// write sends bytes from past the end of its buffer.
// kind: out-of-bounds
// call: write
// access: read
// offset: 100
#include "bug.h"

int main(void)
{
    int ends[2];
    if (pipe(ends) != 0)
        return 1;
    char *block = OPAQUE(calloc(1, 100));             /* ALLOCATED */
    USE(write(ends[1], block, BUG_OR_FIX(128, 100))); /* GUILTY FOUND */
    free(block);
    return 0;
}
