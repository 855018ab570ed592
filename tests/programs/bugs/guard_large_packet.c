// One byte is stored past a packet of whole pages.
// kind: high-guard
// call: free
// offset: 4194304
#include "bug.h"

enum { SIZE = 4 << 20 };

int main(void)
{
    char *image = OPAQUE(malloc(SIZE));   /* ALLOCATED */
    image[SIZE - BUG_OR_FIX(0, 1)] = 'x'; /* GUILTY */
    USE(image);
    free(image); /* FOUND */
    return 0;
}
