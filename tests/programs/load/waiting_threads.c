// Each of many threads uses packets of many sizes once, and then waits for all the others.
#include "load.h"

static pthread_barrier_t all_done;

static void *work(void *unused)
{
    for (size_t size = 10; size < 4000; size += 12)
        free(OPAQUE(malloc(size)));
    pthread_barrier_wait(&all_done);
    sleep_forever();
    return unused;
}

int main(int argc, char **argv)
{
    long count = count_argument(argc, argv);
    pthread_attr_t attributes;
    CHECK(pthread_attr_init(&attributes) == 0 && pthread_attr_setstacksize(&attributes, 1 << 18) == 0);
    CHECK(pthread_barrier_init(&all_done, NULL, count + 1) == 0);
    for (pthread_t thread; count--;)
        if ((errno = pthread_create(&thread, &attributes, work, NULL)))
            skip_test("too few threads are allowed");
    pthread_barrier_wait(&all_done);
    print_peak_kilobytes();
}
