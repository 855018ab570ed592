// read is told of more room than there is, and the file fills it.
// kind: out-of-bounds
// call: read
// access: write
// offset: 100
#include "bug.h"

#include <fcntl.h>

int main(void)
{
    int zeroes = open("/dev/zero", O_RDONLY);
    char *block = OPAQUE(malloc(100));              /* ALLOCATED */
    USE(read(zeroes, block, BUG_OR_FIX(104, 100))); /* GUILTY FOUND */
    free(block);
    return 0;
}
