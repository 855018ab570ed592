// A default value that was never copied is freed.
// kind: invalid-free
// call: free
#include "bug.h"

static char default_name[] = "anonymous";

int main(void)
{
    char *name = OPAQUE(BUG_OR_FIX(default_name, strdup(default_name)));
    free(name); /* GUILTY FOUND */
    return 0;
}
