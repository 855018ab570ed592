// The allocator is looked up in libc's own handle, as Python's ctypes does it.
#include "../common.h"

#include <gnu/lib-names.h>

int main(void)
{
    void *libc = load_plugin(LIBC_SO, RTLD_LOCAL);
    PLUGIN_FUNCTION(libc, free)(strdup("from strdup"));
    free(PLUGIN_FUNCTION(libc, malloc)(100));
    free(PLUGIN_FUNCTION(libc, calloc)(10, 10));
    free(PLUGIN_FUNCTION(libc, realloc)(filled_block(100, 1), 200));
    return 0;
}
