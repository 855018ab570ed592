// One thread commits a fault. While that is being reported, the main thread ends the process its own way.
// The symbolizer says when that is, by creating the file `asked`.
#include "../common.h"

static const char *fault;

static void *misbehave(void *unused)
{
    char *block = OPAQUE(malloc(10));
    if (strcmp(fault, "crash") == 0)
        *OPAQUE((volatile int *)NULL) = 1;
    block[OPAQUE(10)] = 0;
    USE(block);
    free(block);
    return unused;
}

int main(int argc, char **argv)
{
    CHECK(argc == 3);
    fault = argv[1];
    start_thread(misbehave, NULL);
    while (access("asked", F_OK) != 0)
        usleep(1000);
    if (strcmp(argv[2], "_exit") == 0)
        _exit(0);
    return 0;
}
