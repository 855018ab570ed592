// Usage: every_size ACTION SIZE...
// For each size, a child makes packet #1 and touches the first byte that is not its own. Children share the
// cost of starting, which matters with this many sizes.
#include "../common.h"

static SEPARATE void stray(const char *action, size_t size)
{
    volatile char *packet = malloc(size); /* ALLOCATED */
    CHECK((uintptr_t)OPAQUE(packet) % 16 == 0);
    for (size_t i = 0; i < size; i++)
        packet[i] = 'a';
    if (strcmp(action, "high") == 0)
        packet[size] = 0; /* HIGH */
    else if (strcmp(action, "low") == 0)
        packet[-1] = 0; /* LOW */
    else if (strcmp(action, "beyond") == 0)
        USE(packet[(size + 15) / 16 * 16]); /* BEYOND */
    else if (strcmp(action, "before") == 0)
        USE(packet[-1]);            /* BEFORE */
    free((void *)packet);           /* FREED */
    USE(packet[size - (size > 0)]); /* STALE */
}

int main(int argc, char **argv)
{
    for (int i = 2; i < argc; i++) {
        pid_t child = fork();
        if (child == 0) {
            stray(argv[1], strtol(argv[i], NULL, 0));
            _exit(0);
        }
        CHECK(waitpid(child, NULL, 0) == child);
    }
    return 0;
}
