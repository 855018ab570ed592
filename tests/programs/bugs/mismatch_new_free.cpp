// An object from new is given to free.
// kind: mismatched-free
// call: free
#include "bug.h"

int main()
{
    int *count = OPAQUE(new int);          /* ALLOCATED */
    BUG_OR_FIX(free(count), delete count); /* GUILTY FOUND */
    return 0;
}
