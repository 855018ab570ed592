// A wide string is given one byte for each character.
// kind: out-of-bounds
// call: wcscpy
// access: write
#include "bug.h"

#include <wchar.h>

int main(void)
{
    const wchar_t *title = OPAQUE(L"a title");
    wchar_t *copy = OPAQUE(malloc((wcslen(title) + 1) * BUG_OR_FIX(1, sizeof *copy))); /* ALLOCATED */
    wcscpy(copy, title);                                                               /* GUILTY FOUND */
    USE(copy);
    free(copy);
    return 0;
}
