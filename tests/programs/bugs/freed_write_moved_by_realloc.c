// A cursor into a buffer is kept across the realloc that moves it.
// kind: use-after-free
// offset: 10
#include "bug.h"

int main(void)
{
    char *buffer = malloc(32); /* ALLOCATED */
    char *cursor = OPAQUE(buffer + 10);
    buffer = OPAQUE(realloc(buffer, 4096)); /* FREED */
    BUG_OR_FIX(, cursor = buffer + 10);
    *cursor = 'x'; /* GUILTY */
    USE(cursor);
    free(buffer);
    return 0;
}
