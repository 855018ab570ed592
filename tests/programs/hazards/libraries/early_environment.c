// The first allocation of the process comes from inside setenv, after clearenv.
#include "../../common.h"

static __attribute__((constructor)) void start(void)
{
    CHECK(clearenv() == 0);
    CHECK(setenv("GREETING", "hello", 1) == 0);
}
