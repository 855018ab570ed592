/* Short threads whose end is hard to notice. Prints the peak memory in kilobytes after a tenth and at the
 * end. */
#include "load.h"

#include <limits.h>

enum { THREADS = 2000 };

static pthread_key_t last_key;

/* The value counts the rounds, so that the thread's first allocation can come in the last one. */
static void allocate_at_last(void *round)
{
    if ((uintptr_t)round < PTHREAD_DESTRUCTOR_ITERATIONS)
        pthread_setspecific(last_key, (char *)round + 1);
    else
        churn(3);
}

static void *set_key(void *unused)
{
    CHECK(pthread_setspecific(last_key, (void *)1) == 0);
    return unused;
}

int main(int count, char **words)
{
    CHECK(count == 3);
    if (strcmp(words[2], "allocates-first") == 0)
        churn(1);
    for (int keys = atoi(words[1]); keys; keys--)
        CHECK(pthread_key_create(&last_key, allocate_at_last) == 0);
    for (int i = 1; i <= THREADS; i++) {
        join_thread(start_thread(set_key, NULL));
        if (i == THREADS / 10 || i == THREADS)
            print_peak_kilobytes();
    }
}
