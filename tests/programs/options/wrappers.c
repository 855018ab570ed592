// Overflows a packet that came through two wrappers, an inlined function and 80 levels of recursion.
// flags: -fno-optimize-sibling-calls
#include "../common.h"

static SEPARATE char *g_malloc(size_t size)
{
    return malloc(size); /* IN_G_MALLOC */
}

static SEPARATE char *xmalloc(size_t size)
{
    return g_malloc(size); /* IN_XMALLOC */
}

static inline __attribute__((always_inline)) char *new_name(void)
{
    return xmalloc(10); /* IN_INLINED */
}

static SEPARATE char *make_user(void)
{
    return new_name(); /* IN_CALLER */
}

static SEPARATE char *descend(int levels)
{
    return OPAQUE(levels ? descend(levels - 1) : make_user());
}

int main(void)
{
    char *name = descend(80);
    name[10] = '\0';
    USE(name);
    free(name); /* FOUND */
    return 0;
}
