// A number that is no mapped address is freed.
// kind: invalid-free
// call: free
#include "bug.h"

int main(void)
{
    void *handle = (void *)OPAQUE(BUG_OR_FIX(0x12345670L, 0L));
    free(handle); /* GUILTY FOUND */
    return 0;
}
