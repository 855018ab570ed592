// fread is asked for one element too many.
// kind: out-of-bounds
// call: fread
// access: write
// offset: 40
#include "bug.h"

int main(void)
{
    FILE *zeroes = fopen("/dev/zero", "r");
    int *samples = OPAQUE(malloc(10 * sizeof *samples));              /* ALLOCATED */
    USE(fread(samples, sizeof *samples, BUG_OR_FIX(11, 10), zeroes)); /* GUILTY FOUND */
    free(samples);
    fclose(zeroes);
    return 0;
}
