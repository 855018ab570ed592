// A struct is freed but its member is not, so the only pointer lies in freed memory.
// kind: leak
// leak: direct
#include "bug.h"

struct user {
    long id[4];
    char *name;
};

static SEPARATE void visit(void)
{
    struct user *user = OPAQUE(malloc(sizeof *user));
    user->name = strdup("a visitor"); /* ALLOCATED GUILTY */
    USE(user);
    BUG_OR_FIX(, free(user->name));
    free(user);
}

int main(void)
{
    visit();
    return 0;
}
