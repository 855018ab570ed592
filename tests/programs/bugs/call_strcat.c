// A path has no room for the name appended to it.
// kind: out-of-bounds
// call: strcat
// access: write
// offset: 10
#include "bug.h"

int main(void)
{
    char *path = OPAQUE(malloc(BUG_OR_FIX(10, 20))); /* ALLOCATED */
    strcpy(path, "folder/");
    strcat(OPAQUE(path), OPAQUE("file.txt")); /* GUILTY FOUND */
    USE(path);
    free(path);
    return 0;
}
