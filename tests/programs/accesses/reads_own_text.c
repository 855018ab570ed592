/* Prints a checksum of its own code. WAY says how it comes by the address. */
#include "stray.h"

extern const unsigned char __executable_start[], etext[], __start_guarded[], __stop_guarded[];

SEPARATE int first(volatile int *numbers)
{
    return numbers[1] + puts("first") + numbers[2];
}

SEPARATE __attribute__((section("guarded"))) int second(volatile int *numbers)
{
    return numbers[3] + puts("second") + numbers[4];
}

SEPARATE __attribute__((section("guarded"))) int third(volatile int *numbers)
{
    return numbers[5] + puts("third") + numbers[6];
}

static SEPARATE MAYBE_UNUSED unsigned sum(unsigned seed, const unsigned char *from, const unsigned char *to)
{
    while (from < to)
        seed = seed * 31 + *from++;
    return seed;
}

static SEPARATE MAYBE_UNUSED unsigned sum_of_some(const void *from, size_t count)
{
    return sum(1, from, (const unsigned char *)from + count);
}

static SEPARATE unsigned checksum(void)
{
    unsigned result = 0;
#if WAY == 1 /* in a loop of its own */
    const unsigned char *code = (const unsigned char *)first;
    for (int i = 0; i < OPAQUE(16); i++)
        result = result * 31 + code[i];
#elif WAY == 2 /* through two calls */
    result = sum_of_some(first, 16);
#elif WAY == 3 /* through libc */
    unsigned char copy[16];
    memcpy(copy, first, OPAQUE(sizeof copy));
    result = sum_of_some(copy, sizeof copy);
#elif WAY == 4 /* a section */
    result = sum(0, __start_guarded, __stop_guarded);
#elif WAY == 5 /* all of it */
    result = sum(0, __executable_start, etext);
#elif WAY == 6 /* from one function to another */
    result = sum(0, (const unsigned char *)second, (const unsigned char *)third + 8);
#endif
    return result;
}

int main(void)
{
    volatile int *numbers = new_numbers();
    printf("%d %x\n", first(numbers) + second(numbers) + third(numbers), checksum());
    USE(numbers[last_index()]); /* STRAY */
    return 0;
}
