// Keeps the given number of megabytes in small packets. Prints the flags of the mapping that holds the last.
#include "load.h"

void **list;

int main(int argc, char **argv)
{
    for (long left = count_argument(argc, argv) * 1024; left > 0; left--) {
        void **node = malloc(1024);
        CHECK(node);
        *node = list;
        list = node;
    }
    FILE *mappings = fopen("/proc/self/smaps", "r");
    CHECK(mappings);
    int holds_last = 0;
    for (char line[4096]; fgets(line, sizeof line, mappings);) {
        char *rest;
        uintptr_t begin = strtoul(line, &rest, 16);
        if (*rest == '-')
            holds_last = begin <= (uintptr_t)list && (uintptr_t)list < strtoul(rest + 1, NULL, 16);
        else if (holds_last && strstr(line, "VmFlags:"))
            printf("%s", line);
    }
    return fclose(mappings);
}
