// A member that was never set is freed.
// kind: invalid-free
// call: free
#include "bug.h"

struct user {
    char *name;
};

int main(void)
{
    struct user *user = OPAQUE(BUG_OR_FIX(malloc(sizeof *user), calloc(1, sizeof *user)));
    free(user->name); /* GUILTY FOUND */
    free(user);
    return 0;
}
