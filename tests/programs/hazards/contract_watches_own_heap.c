/* The bytes in use, as mallinfo tells them, rise and fall with the program's blocks. */
// flags: -Wno-deprecated-declarations
#include "../common.h"

static size_t in_use(void)
{
    struct mallinfo narrow = mallinfo();
    CHECK(narrow.arena == narrow.uordblks + narrow.fordblks);
#if __GLIBC_PREREQ(2, 33)
    struct mallinfo2 wide = mallinfo2();
    CHECK(wide.uordblks == (size_t)narrow.uordblks && wide.arena == (size_t)narrow.arena);
#endif
    return narrow.uordblks + narrow.hblkhd;
}

int main(void)
{
    churn(1);
    for (size_t size = 5000; size < 50000000; size *= 9) {
        size_t before = in_use();
        void *block = OPAQUE(malloc(size));
        CHECK(in_use() >= before + size && in_use() < before + size + 100000);
        free(block);
        CHECK(in_use() == before);
    }
}
