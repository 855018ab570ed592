/* A program without Tcl that leaks, and overflows if it has an argument. */
#include "../opaque.h"
#include "ckalloc.h"

#include <stdlib.h>

int main(int count, char **words)
{
    (void)words;
    for (int i = 0; i < 10; i++)
        USE(ckalloc(77));
    char *name = malloc(11);
    OPAQUE(name)[count > 1 ? 11 : 0] = 0;
    free(name);
    return 0;
}
