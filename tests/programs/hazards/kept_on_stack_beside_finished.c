/* A running thread's stack shares its mapping with that of a finished thread. */
#include "../common.h"

static bool holding;

static void *finish(void *unused)
{
    return unused;
}

static void *hold(void *unused)
{
    void *volatile block = malloc(48);
    scrub_stack();
    raise_flag(&holding);
    while (block)
        pause();
    return unused;
}

int main(void)
{
    churn(1);
    pthread_attr_t no_guard;
    pthread_t upper;
    CHECK(pthread_attr_init(&no_guard) == 0 && pthread_attr_setguardsize(&no_guard, 0) == 0);
    CHECK(pthread_create(&upper, &no_guard, finish, NULL) == 0);
    start_thread(hold, NULL);
    wait_for_flag(&holding);
    join_thread(upper);
}
