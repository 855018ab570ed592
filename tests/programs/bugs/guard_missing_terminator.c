// A copy of a string has no room for its terminator.
// kind: high-guard
// call: free
// offset: 11
#include "bug.h"

static SEPARATE char *copy_name(const char *name)
{
    size_t length = strlen(name);
    char *copy = malloc(length + BUG_OR_FIX(0, 1)); /* ALLOCATED */
    memcpy(copy, name, length);
    copy[length] = '\0'; /* GUILTY */
    return copy;
}

int main(void)
{
    char *name = copy_name("eleven long");
    free(name); /* FOUND */
    return 0;
}
