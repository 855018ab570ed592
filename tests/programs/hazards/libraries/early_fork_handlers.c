// Handlers registered before ours run innermost: after we have prepared for the fork, and before we recover.
#include "../../common.h"

void allocating_fork_handler(void)
{
    churn(30);
    free(filled_block(1 << 20, 1));
}

static __attribute__((constructor)) void start(void)
{
    CHECK(pthread_atfork(allocating_fork_handler, allocating_fork_handler, allocating_fork_handler) == 0);
}
