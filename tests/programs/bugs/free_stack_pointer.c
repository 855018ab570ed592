// A small buffer on the stack is freed as if it had outgrown it.
// kind: invalid-free
// call: free
#include "bug.h"

int main(void)
{
    char small[64] = "";
    char *buffer = OPAQUE(small);
    if (BUG_OR_FIX(buffer, buffer != small))
        free(buffer); /* GUILTY FOUND */
    return 0;
}
