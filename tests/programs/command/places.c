/* Prints a place in a plain function, then one inside two inlined functions. */
#include "places.h"

static inline __attribute__((always_inline)) void inner(void)
{
    print_place(); /* INNER */
    fflush(stdout);
}

static inline __attribute__((always_inline)) void outer(void)
{
    inner(); /* OUTER */
    fflush(stdout);
}

static __attribute__((noinline)) void plain(void)
{
    print_place(); /* PLAIN */
    fflush(stdout);
}

int main(void)
{
    plain();
    outer(); /* MAIN */
    return 0;
}
