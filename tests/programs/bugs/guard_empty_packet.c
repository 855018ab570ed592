// A packet of no bytes is written to.
// kind: high-guard
// call: free
// offset: 0
#include "bug.h"

int main(void)
{
    char *text = OPAQUE(malloc(BUG_OR_FIX(0, 1))); /* ALLOCATED */
    text[0] = '\0';                                /* GUILTY */
    USE(text);
    free(text); /* FOUND */
    return 0;
}
