// The only pointers are in memory that the program got from the kernel itself.
#include "../common.h"

static SEPARATE void keep_in_mapping(int sharing, int protection)
{
    enum { SIZE = 1 << 20 };
    void **mapping = mmap(NULL, SIZE, PROT_READ | PROT_WRITE, sharing | MAP_ANONYMOUS, -1, 0);
    CHECK(mapping != MAP_FAILED);
    mapping[70000] = malloc(100);
    CHECK(mprotect(mapping, SIZE, protection) == 0);
}

static SEPARATE void keep_above_break(void)
{
    void **space = sbrk(4096);
    CHECK((intptr_t)space != -1);
    space[100] = malloc(100);
}

int main(void)
{
    keep_in_mapping(MAP_PRIVATE, PROT_READ | PROT_WRITE);
    keep_in_mapping(MAP_SHARED, PROT_READ | PROT_WRITE);
    keep_in_mapping(MAP_PRIVATE, PROT_READ);
    keep_above_break();
    scrub_stack();
    return 0;
}
