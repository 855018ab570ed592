// The program makes pages of its packets unreadable in each way that there is, guards and all.
// native: an emulator has neither guard regions nor protection keys
#include "../common.h"

#include <sys/syscall.h>

enum { GUARD_INSTALL = 102, WAYS = 4 };
char *blocks[WAYS][2];

static void close_pages(int way, char *block, size_t size)
{
    uintptr_t page = sysconf(_SC_PAGESIZE);
    char *first = block - (uintptr_t)block % page;
    size_t length = block + size - first;
    if (way == 0)
        CHECK(syscall(SYS_mprotect, first, length, PROT_NONE) == 0);
    else if (way == 1)
        CHECK(madvise(first, length, MADV_DONTFORK) == 0);
    else if (way == 2)
        madvise(first, length, GUARD_INSTALL);
    else
        pkey_mprotect(first, length, PROT_READ | PROT_WRITE, pkey_alloc(0, PKEY_DISABLE_ACCESS));
}

int main(void)
{
    for (int way = 0; way < WAYS; way++) {
        blocks[way][0] = filled_block(1 << 20, 'a');
        blocks[way][1] = filled_block(200000, 'b');
    }
    for (int way = 0; way < WAYS; way++) {
        close_pages(way, blocks[way][0], 1 << 20);
        close_pages(way, blocks[way][1], 200000);
    }
    int status = 0;
    if (fork())
        wait(&status);
    return status != 0;
}
