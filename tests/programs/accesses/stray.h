/* These programs are correct, unless STRAY is in their environment. Then each line that is marked so reads
 * or writes just past a packet. */
#pragma once

#include "../common.h"

enum { COUNT = 8 };

static SEPARATE MAYBE_UNUSED long last_index(void)
{
    return COUNT - 1 + (getenv("STRAY") != NULL);
}

/* They stay reachable. */
static SEPARATE MAYBE_UNUSED volatile int *new_numbers(void)
{
    static int *kept[64];
    static unsigned count;
    int *numbers = (int *)malloc(COUNT * sizeof *numbers);
    for (int i = 0; i < COUNT; i++)
        numbers[i] = i;
    kept[__atomic_fetch_add(&count, 1, __ATOMIC_RELAXED) % 64] = numbers;
    USE(kept);
    return numbers;
}
