// A freed packet is given to realloc.
// kind: double-free
// call: realloc
#include "bug.h"

int main(void)
{
    char *buffer = OPAQUE(malloc(40));    /* ALLOCATED */
    BUG_OR_FIX(free(OPAQUE(buffer)), );   /* FREED */
    buffer = OPAQUE(realloc(buffer, 80)); /* GUILTY FOUND */
    free(buffer);
    return 0;
}
