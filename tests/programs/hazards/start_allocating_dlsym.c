// Blocks from the bootstrap arena are later measured, reallocated and freed like any other.
// With an argument, prints the module whose static memory holds them.
// preload: allocating_dlsym.c
#include "../common.h"

int main(int argc, MAYBE_UNUSED char **argv)
{
    churn(10);
    void **blocks = dlsym(RTLD_DEFAULT, "dlsym_blocks");
    CHECK(blocks);
    Dl_info holder;
    if (argc > 1)
        puts(dladdr(blocks[0], &holder) ? holder.dli_fname : "none");

    CHECK(malloc_usable_size(blocks[0]) >= 100);
    void *grown = realloc(blocks[0], 100000);
    CHECK(grown && all_bytes_are(grown, 100, 'a'));
    void *shrunk = realloc(blocks[2], 10);
    CHECK(shrunk && all_bytes_are(shrunk, 10, 'c'));
    free(blocks[1]);
    free(grown);
    free(shrunk);
    return 0;
}
