// An array is deleted as a single object.
// kind: mismatched-free
#include "bug.h"

int main()
{
    char *text = OPAQUE(new char[30]);      /* ALLOCATED */
    BUG_OR_FIX(delete text, delete[] text); /* GUILTY FOUND */
    return 0;
}
