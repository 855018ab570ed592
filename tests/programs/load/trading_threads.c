// 64 threads each allocate the given number of packets, free each other's, and fork once.
#include "load.h"

enum { THREADS = 64, PLACES = 1024 };
static void *places[PLACES];
static pthread_barrier_t all_started;
static long rounds;

static void fork_and_allocate(void)
{
    pid_t child = fork();
    if (child == 0) {
        churn(5);
        _exit(0);
    }
    expect_success(child);
}

static void *trade(void *index)
{
    uint64_t random = (uintptr_t)index;
    pthread_barrier_wait(&all_started);
    for (long i = 0; i < rounds; i++) {
        void *mine = filled_block(16 + next_random(&random) % 500, 't');
        void *theirs = __atomic_exchange_n(&places[next_random(&random) % PLACES], mine, __ATOMIC_ACQ_REL);
        CHECK(!theirs || all_bytes_are(theirs, 16, 't'));
        free(theirs);
        if (i == rounds / 2)
            fork_and_allocate();
    }
    return NULL;
}

int main(int argc, char **argv)
{
    rounds = count_argument(argc, argv);
    pthread_t threads[THREADS];
    CHECK(pthread_barrier_init(&all_started, NULL, THREADS) == 0);
    for (uintptr_t i = 0; i < THREADS; i++)
        threads[i] = start_thread(trade, (void *)i);
    for (int i = 0; i < THREADS; i++)
        join_thread(threads[i]);
    for (int i = 0; i < PLACES; i++)
        free(places[i]);
    return 0;
}
