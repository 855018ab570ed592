// The middle of a freed packet larger than the quarantine is written to.
// kind: use-after-free
// access: write
// offset: 5000000
#include "bug.h"

int main(void)
{
    char *frame = OPAQUE(malloc(8 << 20)); /* ALLOCATED */
    BUG_OR_FIX(free(OPAQUE(frame)), );     /* FREED */
    frame[5000000] = 1;                    /* GUILTY FOUND */
    USE(frame);
    BUG_OR_FIX(, free(frame));
    return 0;
}
