// Leaks through functions that only pass a packet on, and inside one that does not.
#include "../faults/modes.h"
#include "../opaque.h"

#include <string.h>

static void *volatile held;

static void *xcalloc(size_t size)
{
    return OPAQUE(calloc(size, 1));
}

static SEPARATE char *xstrdup(const char *string)
{
    return OPAQUE(strdup(string));
}

static SEPARATE void *obtain(size_t size)
{
    return OPAQUE(malloc(size));
}

static SEPARATE void digest(size_t size)
{
    held = malloc(size); /* INSIDE */
    if (size != 30)
        free(held);
    held = NULL;
}

static void by_name(void)
{
    free(xcalloc(10));
    held = xcalloc(20); /* NAMED */
    held = NULL;
}

static void through_libc(void)
{
    free(xstrdup("kept"));
    held = xstrdup("lost"); /* COPIED */
    held = NULL;
}

static void by_use(void)
{
    free(obtain(10));
    free(obtain(20));
    held = obtain(30); /* UNNAMED */
    held = NULL;
}

static void keeps_its_packet(void)
{
    digest(10);
    digest(20);
    digest(30);
    held = NULL;
}

MAIN(MODE(by_name), MODE(through_libc), MODE(by_use), MODE(keeps_its_packet))
