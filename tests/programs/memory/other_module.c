/* A second module for interface.c. */
#include <ckalloc.h>

void *other_make(size_t size)
{
    return ckalloc(size);
}

void other_drop(void *pointer)
{
    ckfree(pointer);
}
