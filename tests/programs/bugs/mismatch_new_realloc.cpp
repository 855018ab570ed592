// An array from new[] is grown with realloc.
// kind: mismatched-free
// call: realloc
#include "bug.h"

int main()
{
    void *text = OPAQUE(BUG_OR_FIX(new char[30], malloc(30))); /* ALLOCATED */
    text = realloc(text, 60);                                  /* GUILTY FOUND */
    USE(text);
    free(text);
    return 0;
}
