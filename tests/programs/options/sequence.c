// A fixed sequence of five allocations and three frees, each on a line of its own. Prints the addresses.
#include "../common.h"

char *kept[2];

/* Not printf, whose buffer would be one more packet. */
static char *shown(char *block)
{
    char line[32];
    CHECK(write(STDOUT_FILENO, line, snprintf(line, sizeof line, "%p\n", block)) > 0);
    return block;
}

int main(void)
{
    char *first = malloc(10); /* MALLOC */
    shown(first);
    char *second = calloc(4, 5); /* CALLOC */
    shown(second);
    char *grown = realloc(first, 30); /* REALLOC */
    shown(grown);
    free(OPAQUE(NULL));
    CHECK(!OPAQUE(malloc(OPAQUE(SIZE_MAX))) && !OPAQUE(realloc(OPAQUE(grown), OPAQUE(SIZE_MAX))));
    kept[0] = strdup("copy"); /* STRDUP */
    shown(kept[0]);
    free(second);                   /* FREE_SECOND */
    free(grown);                    /* FREE_GROWN */
    kept[1] = aligned_alloc(64, 7); /* ALIGNED */
    shown(kept[1]);
    return 0;
}
