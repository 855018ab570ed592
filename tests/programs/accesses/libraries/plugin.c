/* Its constructor runs before dlopen returns. */
#include "../stray.h"

static volatile int *numbers;

static __attribute__((constructor)) void start(void)
{
    numbers = new_numbers();
    USE(numbers[last_index()]); /* STRAY */
}

static __attribute__((destructor)) void stop(void)
{
    free((void *)numbers);
}

int plugin_last(void)
{
    return numbers[last_index()] >= 0; /* STRAY */
}
