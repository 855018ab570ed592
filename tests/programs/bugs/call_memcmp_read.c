// A short key is compared at the length of a longer one.
// kind: out-of-bounds
// call: memcmp
// access: read
// offset: 4
#include "bug.h"

int main(void)
{
    char wanted[16] = "";
    char *key = OPAQUE(calloc(1, 4));                    /* ALLOCATED */
    USE(memcmp(key, wanted, OPAQUE(BUG_OR_FIX(16, 4)))); /* GUILTY FOUND */
    free(key);
    return 0;
}
