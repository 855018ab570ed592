// wmemset is given a size in bytes, where it takes characters.
// kind: out-of-bounds
// call: wmemset
// access: write
// offset: 40
#include "bug.h"

#include <wchar.h>

int main(void)
{
    wchar_t *line = OPAQUE(malloc(10 * sizeof *line));     /* ALLOCATED */
    wmemset(line, L' ', 10 * BUG_OR_FIX(sizeof *line, 1)); /* GUILTY FOUND */
    free(line);
    return 0;
}
