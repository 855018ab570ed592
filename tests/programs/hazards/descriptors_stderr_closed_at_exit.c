// An exit handler closes stdout and stderr, as those of coreutils do.
#include "../common.h"

static void close_streams(void)
{
    CHECK(fclose(stdout) == 0 && fclose(stderr) == 0);
    churn(5);
}

int main(void)
{
    CHECK(atexit(close_streams) == 0);
    puts("output");
    return 0;
}
