// A second preload allocates inside mmap and open.
// preload: allocating_system_calls.c
#include "../common.h"

int main(void)
{
    churn(100);
    free(filled_block(8 << 20, 1));
    CHECK(open("/dev/null", O_RDONLY) >= 0);
    CHECK(mmap(NULL, 4096, PROT_READ, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0) != MAP_FAILED);
    return 0;
}
