// Size 0 gives a block of its own, and realloc to size 0 frees.
#include "../common.h"

int main(void)
{
    size_t zero = OPAQUE(0);
    void *first = OPAQUE(malloc(zero));
    void *second = OPAQUE(realloc(OPAQUE(NULL), zero));
    void *third = OPAQUE(calloc(zero, 8));
    CHECK(first && second && third && first != second && second != third);
    free(first);
    free(second);
    free(third);
    for (int i = 0; i < 10; i++)
        CHECK(realloc(filled_block(100, 1), zero) == NULL);
    return 0;
}
