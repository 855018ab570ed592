// Loses 3 packets of 10 bytes, one of 1000, and one of 16 that points to two of 200. Keeps one of 77.
// flags: -fno-optimize-sibling-calls
#include "../common.h"

void *kept;

static SEPARATE void lose_small(void)
{
    USE(malloc(10)); /* SMALL */
}

static SEPARATE void lose_large(void)
{
    USE(malloc(1000)); /* LARGE */
}

static SEPARATE void *new_leaf(void)
{
    return malloc(200); /* LEAF */
}

static SEPARATE void lose_tree(void)
{
    void **root = malloc(2 * sizeof *root); /* ROOT */
    for (int i = 0; i < OPAQUE(2); i++)
        root[i] = new_leaf();
    USE(root);
}

int main(void)
{
    for (int i = 0; i < OPAQUE(3); i++)
        lose_small();
    lose_large();
    lose_tree();
    kept = malloc(77); /* KEPT */
    scrub_stack();
    return 0;
}
