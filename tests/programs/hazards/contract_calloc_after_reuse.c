// calloc gives zeroes also in memory that was used, freed and filled before.
#include "../common.h"

int main(void)
{
    for (size_t size = 100; size < 2 << 20; size *= 5) {
        for (size_t total = 0; total < 8 << 20 && total < 2000 * size; total += size) {
            void *block = OPAQUE(calloc(1, size));
            CHECK(block && all_bytes_are(block, size, 0));
            free(OPAQUE(memset(block, 'u', size)));
        }
    }
    return 0;
}
