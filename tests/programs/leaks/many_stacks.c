// Leaks from 64 stacks. The frames of stack N, innermost first, are `one` and `zero` by N's bits.
// flags: -O0 -w
#include "../common.h"

static void descend(unsigned bits);

static void zero(unsigned bits)
{
    descend(bits);
}

static void one(unsigned bits)
{
    descend(bits);
}

static void descend(unsigned bits)
{
    static size_t size;
    if (bits == 1)
        USE(malloc(++size));
    else
        (bits & 1 ? one : zero)(bits >> 1);
}

int main(void)
{
    for (unsigned bits = 64; bits < 128; bits++)
        descend(bits);
    scrub_stack();
}
