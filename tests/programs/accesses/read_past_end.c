/* Reads the byte behind a packet, if STRAY is set. Any processor can run it. */
#include "stray.h"

int main(void)
{
    volatile int *numbers = new_numbers();
    USE(numbers[last_index()]); /* STRAY */
    puts("done");
    return 0;
}
