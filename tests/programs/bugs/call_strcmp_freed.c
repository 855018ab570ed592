// A freed key is compared.
// kind: use-after-free
// call: strcmp
// access: read
#include "bug.h"

int main(void)
{
    char *key = OPAQUE(strdup("colour")); /* ALLOCATED */
    BUG_OR_FIX(free(OPAQUE(key)), );      /* FREED */
    USE(strcmp(key, OPAQUE("colour")));   /* GUILTY FOUND */
    BUG_OR_FIX(, free(key));
    return 0;
}
