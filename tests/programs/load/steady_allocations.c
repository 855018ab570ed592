// Makes the given number of allocations with few live. Prints the peak memory after each tenth.
#include "load.h"

int main(int argc, char **argv)
{
    static void *live[1024];
    long count = count_argument(argc, argv);
    uint64_t random = 1;
    for (int tenth = 0; tenth < 10; tenth++) {
        for (long i = 0; i < count / 10; i++) {
            uint32_t choice = next_random(&random);
            free(live[choice % 1024]);
            live[choice % 1024] = OPAQUE(malloc(choice / 1024 % 200));
        }
        print_peak_kilobytes();
    }
    return 0;
}
