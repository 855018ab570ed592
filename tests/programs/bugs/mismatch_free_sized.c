// C23's sized free is given a size that forgets the terminator.
// kind: mismatched-free
#include "bug.h"

/* Weak, since most C libraries do not have it yet. */
void free_sized(void *pointer, size_t size) __attribute__((weak));

int main(void)
{
    char *name = strdup("four"); /* ALLOCATED */
    if (free_sized)
        free_sized(name, BUG_OR_FIX(4, 5)); /* GUILTY FOUND */
    else
        free(name);
    return 0;
}
