#include "plugin.h"

#include "../../common.h"

static __thread void *kept;

void *plugin_allocate(size_t size)
{
    return filled_block(size, 'p');
}

void plugin_free(void *block)
{
    void *grown = OPAQUE(realloc(block, 2 * malloc_usable_size(block)));
    CHECK(grown);
    free(grown);
}

void plugin_keep_in_tls(size_t size)
{
    free(kept);
    kept = size ? malloc(size) : NULL;
}
