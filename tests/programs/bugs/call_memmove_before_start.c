// Elements are shifted down to before the start of their array.
// kind: out-of-bounds
// call: memmove
// access: write
// offset: -4
#include "bug.h"

int main(void)
{
    int *queue = OPAQUE(calloc(8, sizeof *queue));                           /* ALLOCATED */
    memmove(queue - BUG_OR_FIX(1, 0), queue + 1, OPAQUE(7 * sizeof *queue)); /* GUILTY FOUND */
    USE(queue);
    free(queue);
    return 0;
}
