/* Threads that lose a block each, with the last pointer to it left on their stacks, which share a mapping. */
#include "../common.h"

enum { THREADS = 4 };

static void *lose(void *unused)
{
    void *volatile frame[256];
    frame[0] = malloc(60);           /* LOST */
    return frame[0] ? unused : NULL; // NOLINT(clang-analyzer-unix.Malloc): the leak
}

int main(void)
{
    churn(1);
    pthread_attr_t no_guard;
    pthread_t threads[THREADS];
    CHECK(pthread_attr_init(&no_guard) == 0 && pthread_attr_setguardsize(&no_guard, 0) == 0);
    for (int i = 0; i < THREADS; i++)
        CHECK(pthread_create(&threads[i], i % 2 ? &no_guard : NULL, lose, NULL) == 0);
    for (int i = 0; i < THREADS; i++)
        join_thread(threads[i]);
}
