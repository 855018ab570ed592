// Tens of thousands of threads each allocate once and end.
// native: too many threads to emulate in good time
#include "../common.h"

static void *work(void *previous)
{
    free(previous);
    return malloc(50);
}

int main(void)
{
    void *block = NULL;
    for (int i = 0; i < 20000; i++)
        block = join_thread(start_thread(work, block));
    free(block);
    return 0;
}
