// Writes a megabyte from the end of one small packet through its neighbours, then frees one of those.
#include "load.h"

enum { PACKETS = 100000, SIZE = 48, LENGTH = 1 << 20 };
char *packets[PACKETS];

static bool is_mapped(const char *start, size_t length)
{
    size_t into_page = (uintptr_t)start % sysconf(_SC_PAGESIZE);
    return msync((void *)(start - into_page), length + into_page, MS_ASYNC) == 0;
}

static char *packet_within(const char *start, size_t length)
{
    for (int i = 0; i < PACKETS; i++)
        if ((uintptr_t)packets[i] - (uintptr_t)start < length)
            return packets[i];
    return NULL;
}

int main(void)
{
    for (int i = 0; i < PACKETS; i++)
        packets[i] = malloc(SIZE);
    /* The overflow must stay inside the heap, or it would simply crash. */
    int culprit = 100;
    char *victim = NULL;
    for (; culprit < PACKETS && !victim; culprit += victim ? 0 : 1000)
        if (is_mapped(packets[culprit], LENGTH + SIZE) && packet_within(packets[culprit] + LENGTH, 4096))
            victim = packet_within(packets[culprit] + LENGTH / 2, LENGTH / 4);
    CHECK(victim);
    dprintf(STDOUT_FILENO, "%lx\n", (uintptr_t)packets[culprit]);

    volatile char *cursor = packets[culprit];
    for (size_t i = 0; i < SIZE + LENGTH; i++)
        cursor[i] = 'A';
    free(victim); /* FOUND */
    return 0;
}
