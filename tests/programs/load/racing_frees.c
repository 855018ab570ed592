// Usage: racing_frees ROUNDS SIZE free|realloc. Two threads give up the same block at the same instant.
#include "../common.h"

static long rounds;
static size_t size;
static bool resizes;
static void *shared;
static long arrivals;

// Spins, since a barrier that sleeps would let the two go microseconds apart.
static void meet(long *meetings)
{
    long wanted = 2 * ++*meetings;
    __atomic_add_fetch(&arrivals, 1, __ATOMIC_ACQ_REL);
    for (int spins = 0; __atomic_load_n(&arrivals, __ATOMIC_ACQUIRE) < wanted; spins++)
        if (spins > 10000)
            sched_yield();
}

static void *race(void *is_maker)
{
    long meetings = 0;
    churn(300);
    for (long round = 0; round < rounds; round++) {
        if (is_maker)
            shared = filled_block(size, 1);
        meet(&meetings);
        void *block = shared;
        meet(&meetings);
        free(resizes && (is_maker || round % 2) ? OPAQUE(realloc(block, 3 * size)) : block);
        meet(&meetings);
    }
    return NULL;
}

int main(int argc, char **argv)
{
    CHECK(argc == 4);
    rounds = strtol(argv[1], NULL, 10);
    size = strtoul(argv[2], NULL, 10);
    resizes = strcmp(argv[3], "realloc") == 0;
    // The count of live packets stops at zero, so it needs one to lose.
    static void *volatile kept;
    kept = filled_block(1, 1);
    CHECK(kept);
    pthread_t other = start_thread(race, NULL);
    race(&other);
    join_thread(other);
    return 0;
}
