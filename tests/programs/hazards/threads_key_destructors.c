// Key destructors allocate after the thread's cache may be gone, and one re-arms itself to the last round.
#include "../common.h"

static pthread_key_t freeing_key, rearming_key;

static void rearm(void *value)
{
    churn(5);
    pthread_setspecific(rearming_key, value);
}

static void *work(void *allocates_first)
{
    if (allocates_first)
        CHECK(pthread_setspecific(freeing_key, filled_block(100, 1)) == 0);
    CHECK(pthread_setspecific(rearming_key, &rearming_key) == 0);
    return NULL;
}

int main(void)
{
    churn(1);
    CHECK(pthread_key_create(&freeing_key, free) == 0 && pthread_key_create(&rearming_key, rearm) == 0);
    for (intptr_t i = 0; i < 50; i++)
        join_thread(start_thread(work, (void *)(i % 2)));
    return 0;
}
