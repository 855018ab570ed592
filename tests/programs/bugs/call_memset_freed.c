// A secret is wiped after it was freed.
// kind: use-after-free
// call: memset
// access: write
#include "bug.h"

int main(void)
{
    char *secret = OPAQUE(malloc(32));  /* ALLOCATED */
    BUG_OR_FIX(free(OPAQUE(secret)), ); /* FREED */
    memset(secret, 0, OPAQUE(32));      /* GUILTY FOUND */
    USE(secret);
    BUG_OR_FIX(, free(secret));
    return 0;
}
