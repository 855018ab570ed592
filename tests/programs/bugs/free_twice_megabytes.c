// A packet larger than the quarantine is freed twice.
// kind: double-free
// call: free
#include "bug.h"

int main(void)
{
    char *frame = OPAQUE(malloc(8 << 20)); /* ALLOCATED */
    BUG_OR_FIX(free(OPAQUE(frame)), );     /* FREED */
    free(frame);                           /* GUILTY FOUND */
    return 0;
}
