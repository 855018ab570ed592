// An error path frees what its caller frees too.
// kind: double-free
// call: free
#include "bug.h"

static SEPARATE int parse(char *request)
{
    BUG_OR_FIX(free(request), USE(request)); /* FREED */
    return -1;
}

int main(void)
{
    char *request = malloc(40); /* ALLOCATED */
    parse(request);
    free(request); /* GUILTY FOUND */
    return 0;
}
