/* Leaks a packet that comes from a wrapper. */
#include "../opaque.h"

#include <stdlib.h>

static SEPARATE void *xmalloc(size_t size)
{
    return OPAQUE(malloc(size)); /* WRAPPER */
}

static SEPARATE void lose(void)
{
    USE(xmalloc(40)); /* CALLER */
}

int main(void)
{
    lose();
    return 0;
}
