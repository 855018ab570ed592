/* Variables far behind the end of the module's file are within the copy's reach. */
#include "../stray.h"

static volatile char zeroes[1400 << 20];

int main(void)
{
    volatile int *numbers = new_numbers();
    zeroes[sizeof zeroes - 1] = (char)numbers[3];
    USE(numbers[last_index()]); /* STRAY */
    printf("%d\n", zeroes[sizeof zeroes - 1]);
    return 0;
}
