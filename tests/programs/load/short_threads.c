// Runs the given number of short threads, four at a time. Prints the peak memory after each tenth.
#include "load.h"

// Each that runs beside another has a cache of its own, so all four must overlap from the start.
static pthread_barrier_t all_started;

static void *work(MAYBE_UNUSED void *unused)
{
    churn(10);
    pthread_barrier_wait(&all_started);
    return malloc(100);
}

int main(int argc, char **argv)
{
    long count = count_argument(argc, argv);
    pthread_barrier_init(&all_started, NULL, 4);
    for (int tenth = 0; tenth < 10; tenth++) {
        for (long started = 0; started < count / 10; started += 4) {
            pthread_t threads[4];
            for (int i = 0; i < 4; i++)
                threads[i] = start_thread(work, NULL);
            for (int i = 0; i < 4; i++)
                free(join_thread(threads[i]));
        }
        print_peak_kilobytes();
    }
    return 0;
}
