// The first backtrace loads libgcc_s, and so allocates inside the loader.
#include "../common.h"

#include <execinfo.h>

int main(void)
{
    void *frames[32];
    int count = backtrace(frames, 32);
    char **names = backtrace_symbols(frames, count);
    CHECK(names && count > 1);
    free(names);
    return 0;
}
