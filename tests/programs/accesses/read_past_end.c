/* Strays once, on any processor. With an argument it also prints its mappings. */
#include "stray.h"

int main(int argc, char **argv)
{
    (void)argv;
    volatile int *numbers = new_numbers();
    USE(numbers[last_index()]); /* STRAY */
    puts("done");
    FILE *maps = argc > 1 ? fopen("/proc/self/maps", "r") : NULL;
    for (int byte; maps && (byte = getc(maps)) != EOF;)
        putchar(byte);
    return 0;
}
