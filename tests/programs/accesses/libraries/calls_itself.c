/* A library that calls its own functions through its PLT. */
#include "../stray.h"

int replaceable(volatile int *numbers)
{
    return numbers[1];
}

int kept(volatile int *numbers, long index)
{
    return numbers[index]; /* STRAY */
}

int tail_call(volatile int *numbers)
{
    return replaceable(numbers);
}

int library_sum(volatile int *numbers, long index)
{
    return replaceable(numbers) + 10 * tail_call(numbers) + 0 * kept(numbers, index) + 100 * kept(numbers, 2);
}
