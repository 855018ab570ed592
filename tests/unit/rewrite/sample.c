/* A small module with each thing that the rewriter reads: handlers, a switch, imports and addresses of code.
 */
#include <stdio.h>
#include <string.h>

#pragma GCC visibility push(default)
int sample_choose(const int *numbers, int which);
int sample_clean(const int *numbers, int (*work)(const int *, int));
int sample_compare(const void *bytes, size_t length);
#pragma GCC visibility pop

int sample_choose(const int *numbers, int which)
{
    switch (which) {
    case 0:
        return numbers[1] + puts("none");
    case 1:
        return numbers[2] * 3;
    case 2:
        return numbers[3] ^ sample_choose(numbers + 1, numbers[0]);
    case 3:
        return numbers[4] - numbers[5];
    case 4:
        return putchar(numbers[6]);
    default:
        return 0;
    }
}

static void clean(const int **numbers)
{
    putchar(**numbers);
}

int sample_clean(const int *numbers, int (*work)(const int *, int))
{
    __attribute__((cleanup(clean))) const int *held = numbers;
    return work(held, held[1]) + work(held, held[2]);
}

int sample_compare(const void *bytes, size_t length)
{
    return memcmp((const void *)sample_compare, bytes, length) == 0 ? *(const char *)bytes : 0;
}
