// The only pointers are in thread-local variables.
#include "kept.h"

static __thread void *volatile kept;

static void keep(void)
{
    kept = malloc(100);
}

int main(void)
{
    keep_in_both_threads(keep);
    return 0;
}
