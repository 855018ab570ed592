// Started under `ulimit -v`, the program allocates until it gets NULL, frees it all, and can allocate again.
// native: the emulator needs the address space for itself
#include "../common.h"

#include <sys/resource.h>

enum { LIMIT = 200 << 20, BLOCK = 1 << 20 };

static int fill_and_release(void)
{
    static void *blocks[LIMIT / BLOCK];
    int count = 0;
    while ((blocks[count] = OPAQUE(malloc(BLOCK))))
        count++;
    CHECK(errno == ENOMEM);
    for (int i = 0; i < count; i++)
        free(blocks[i]);
    return count;
}

int main(int argc, char **argv)
{
    if (argc == 1) {
        CHECK(setrlimit(RLIMIT_AS, &(struct rlimit){LIMIT, LIMIT}) == 0);
        CHECK(execl(argv[0], argv[0], "limited", NULL) == 0);
    }
    for (int round = 0; round < 3; round++) {
        CHECK(fill_and_release() > LIMIT / BLOCK / 2);
        churn(100);
    }
    return 0;
}
