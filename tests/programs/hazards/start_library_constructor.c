// A library allocates before our constructor, and frees after our destructor.
// library: early_allocations.c
#include "../common.h"

extern char *early_block;

int main(void)
{
    char *grown = realloc(early_block, 5000);
    CHECK(grown && all_bytes_are(grown, 100, 'e'));
    free(grown);
    return 0;
}
