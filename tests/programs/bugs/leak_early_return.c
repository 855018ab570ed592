// An error path returns without freeing its buffer.
// kind: leak
// leak: direct
#include "bug.h"

static SEPARATE int load(const char *path)
{
    char *buffer = OPAQUE(malloc(300)); /* ALLOCATED GUILTY */
    if (access(path, R_OK) != 0) {
        BUG_OR_FIX(, free(buffer));
        return -1;
    }
    free(buffer);
    return 0;
}

int main(void)
{
    load("");
    return 0;
}
