// As in bash, getenv is the program's own: it allocates, and works only once main has begun.
// flags: -rdynamic
#include "../common.h"

static bool ready;

char *getenv(MAYBE_UNUSED const char *name)
{
    CHECK(ready);
    churn(1);
    return NULL;
}

int main(void)
{
    ready = true;
    CHECK(!getenv("PATH"));
    return 0;
}
