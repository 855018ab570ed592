// With the given number of kilobytes of address space left, allocates from ever new stacks until it gets
// NULL, frees everything from new stacks too, and carries on once there is room again.
#include "load.h"

#include <sys/resource.h>

enum { LEVELS = 24, FAILURES = 1000 };
static void **list;

static bool push(size_t size)
{
    void **block = malloc(size);
    CHECK(block || errno == ENOMEM);
    if (block) {
        *block = list;
        list = block;
    }
    return block;
}

static bool pop(MAYBE_UNUSED size_t size)
{
    void **block = list;
    list = *block;
    free(block);
    return list;
}

/* Each bit of the path chooses between two return addresses. */
static SEPARATE bool call_through(uint32_t path, int levels, bool (*action)(size_t), size_t size)
{
    if (!levels)
        return action(size);
    if (path & 1)
        return OPAQUE(call_through(path >> 1, levels - 1, action, size) + 1) == 2;
    return OPAQUE(call_through(path >> 1, levels - 1, action, size) + 2) == 3;
}

static rlim_t address_space_in_use(void)
{
    char pages[128] = "";
    int file = open("/proc/self/statm", O_RDONLY);
    CHECK(read(file, pages, sizeof pages - 1) > 0 && close(file) == 0);
    return strtol(pages, NULL, 10) * sysconf(_SC_PAGESIZE);
}

int main(int argc, char **argv)
{
    struct rlimit before;
    CHECK(getrlimit(RLIMIT_AS, &before) == 0);
    struct rlimit tight = {address_space_in_use() + 1024 * count_argument(argc, argv), before.rlim_max};
    CHECK(setrlimit(RLIMIT_AS, &tight) == 0);
    uint64_t random = 1;
    for (int failures = 0; failures < FAILURES;) {
        size_t size = 8 + next_random(&random) % 300;
        failures += !call_through(next_random(&random), LEVELS, push, size);
    }
    while (list)
        call_through(next_random(&random), LEVELS, pop, 0);
    CHECK(setrlimit(RLIMIT_AS, &before) == 0);
    churn(100);
    puts("recovered");
    return 0;
}
