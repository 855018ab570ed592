// A packet from malloc is deleted.
// kind: mismatched-free
#include "bug.h"

int main()
{
    int *count = OPAQUE(static_cast<int *>(malloc(sizeof(int)))); /* ALLOCATED */
    BUG_OR_FIX(delete count, free(count));                        /* GUILTY FOUND */
    return 0;
}
