// The program uses all that malloc_usable_size grants, and realloc keeps it.
#include "../common.h"

int main(void)
{
    for (size_t size = 1; size < 1 << 20; size += 1 + size / 4) {
        void *block = OPAQUE(malloc(size));
        size_t usable = malloc_usable_size(block);
        CHECK(usable >= size);
        void *grown = realloc(OPAQUE(memset(block, 'u', usable)), usable + 1);
        CHECK(grown && all_bytes_are(OPAQUE(grown), usable, 'u'));
        free(grown);
    }
    return 0;
}
