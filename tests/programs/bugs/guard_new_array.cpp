// One element is stored past an array from new[].
// kind: high-guard
// offset: 24
#include "bug.h"

int main()
{
    double *weights = OPAQUE(new double[3]); /* ALLOCATED */
    weights[BUG_OR_FIX(3, 2)] = 0;           /* GUILTY */
    USE(weights);
    delete[] weights; /* FOUND */
    return 0;
}
