// Keeps the given number of megabytes in small packets. Prints the flags of every mapping.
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
    for (char line[4096]; fgets(line, sizeof line, mappings);)
        if (strstr(line, "VmFlags:"))
            printf("%s", line);
    return fclose(mappings);
}
