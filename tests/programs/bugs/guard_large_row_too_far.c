// A pixel in the row after an image's last one is set, hundreds of bytes past its end.
// kind: high-guard
// offset: 1048876
#include "bug.h"

int main(void)
{
    enum { SIDE = 1024 };
    char *image = OPAQUE(malloc(SIDE * SIDE));          /* ALLOCATED */
    image[BUG_OR_FIX(SIDE, SIDE - 1) * SIDE + 300] = 1; /* GUILTY */
    USE(image);
    free(image); /* FOUND */
    return 0;
}
