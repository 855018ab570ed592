// A struct is allocated with the size of a pointer to it.
// kind: high-guard
// call: free
// offset: 8
#include "bug.h"

struct point {
    long x, y;
};

int main(void)
{
    struct point *point = OPAQUE(calloc(1, BUG_OR_FIX(sizeof point, sizeof *point))); /* ALLOCATED */
    point->y = 2;                                                                     /* GUILTY */
    USE(point);
    free(point); /* FOUND */
    return 0;
}
