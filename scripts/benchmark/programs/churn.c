/* churn THREADS CALLS
 * Each thread makes CALLS calls, freeing and allocating packets of its own. Times one thread's call. */
#include <pthread.h>

#include "measure.h"

enum { MOST_THREADS = 64, KEPT = 256 };

static long calls;

static void *churn(void *seed)
{
    uint64_t state = (uintptr_t)seed;
    void *kept[KEPT] = {0};
    for (long i = 0; i < calls; i += 2) {
        void **chosen = &kept[next_random(&state) % KEPT];
        free(*chosen);
        *chosen = used_block(next_size(&state));
    }
    for (int i = 0; i < KEPT; i++)
        free(kept[i]);
    return NULL;
}

int main(int argc, char **argv)
{
    long count = count_argument(argc, argv, 1);
    calls = count_argument(argc, argv, 2);
    if (count > MOST_THREADS)
        fail("too many threads");
    pthread_t threads[MOST_THREADS];
    double start = seconds();
    for (long i = 0; i < count; i++)
        if (pthread_create(&threads[i], NULL, churn, (void *)(i + 1)) != 0)
            fail("cannot start a thread");
    for (long i = 0; i < count; i++)
        pthread_join(threads[i], NULL);
    print_step_time(start, calls);
    return 0;
}
