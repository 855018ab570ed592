// A freed packet of megabytes is read.
// kind: use-after-free
// access: read
// offset: 1234567
#include "bug.h"

int main(void)
{
    char *frame = OPAQUE(calloc(3, 1 << 20)); /* ALLOCATED */
    BUG_OR_FIX(free(OPAQUE(frame)), );        /* FREED */
    printf("%d\n", frame[1234567]);           /* GUILTY FOUND */
    BUG_OR_FIX(, free(frame));
    return 0;
}
