// Gigabytes that the program hardly touches cost hardly any memory.
#include "../common.h"

#include <sys/resource.h>

int main(void)
{
    const size_t size = (size_t)1 << 30;
    char *blocks[] = {OPAQUE(malloc(size)), OPAQUE(calloc(size, 1)), OPAQUE(realloc(malloc(10), size))};
    for (int i = 0; i < 3; i++) {
        if (!blocks[i])
            skip_test("no gigabytes to be had");
        blocks[i][0] = blocks[i][size / 2] = blocks[i][size - 1] = 1;
    }
    blocks[0] = OPAQUE(realloc(blocks[0], size + size / 2));
    CHECK(blocks[0] && blocks[0][size - 1] == 1);
    for (int i = 0; i < 3; i++)
        free(blocks[i]);
    struct rusage usage;
    CHECK(getrusage(RUSAGE_SELF, &usage) == 0 && usage.ru_maxrss < 256 * 1024);
    return 0;
}
