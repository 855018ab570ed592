// An unsigned count wraps round, so a loop writes downwards until it crashes.
// kind: low-guard
// signal: SIGSEGV
#include "bug.h"

int main(void)
{
    char *digits = OPAQUE(malloc(100)); /* ALLOCATED */
    for (size_t left = OPAQUE(BUG_OR_FIX(0, 100)), i = 99; --left; i--)
        ((volatile char *)digits)[(long)i] = '0'; /* GUILTY */
    free(digits);
    return 0;
}
