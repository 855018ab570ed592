// The first allocations of the process, and its exit, happen on the smallest stack allowed.
#include "../common.h"

#include <limits.h>

static void *work(MAYBE_UNUSED void *unused)
{
    char in_use[2048];
    USE(in_use);
    churn(50);
    free(filled_block(1 << 20, 1));
    exit(0);
}

int main(void)
{
    pthread_attr_t attributes;
    pthread_t thread;
    CHECK(pthread_attr_init(&attributes) == 0);
    CHECK(pthread_attr_setstacksize(&attributes, PTHREAD_STACK_MIN) == 0);
    CHECK(pthread_create(&thread, &attributes, work, NULL) == 0);
    join_thread(thread);
    return 1;
}
