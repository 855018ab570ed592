// strlen runs over bytes that have no terminator.
// kind: out-of-bounds
// call: strlen
// access: read
// offset: 6
#include "bug.h"

int main(void)
{
    char *word = OPAQUE(calloc(1, BUG_OR_FIX(6, 7))); /* ALLOCATED */
    memcpy(word, "letter", 6);
    USE(strlen(OPAQUE(word))); /* GUILTY FOUND */
    free(word);
    return 0;
}
