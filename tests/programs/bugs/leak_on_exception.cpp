// An exception skips the delete.
// kind: leak
// leak: direct
#include "bug.h"

static SEPARATE void check(bool valid)
{
    if (!valid)
        throw 1;
}

static SEPARATE void process()
{
    int *values = OPAQUE(new int[50]); /* ALLOCATED GUILTY */
    check(BUG_OR_FIX(false, true));
    delete[] values;
}

int main()
{
    try {
        process();
    } catch (int) {
        puts("refused");
    }
    return 0;
}
