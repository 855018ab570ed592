/* live_heap LIVE [CALLS [damage]]
 * Allocates LIVE packets and keeps them to the end. Then times CALLS calls, which free a random packet and
 * allocate another. With `damage` it overruns a packet instead, and says so if it outlives the next call. */
#include <unistd.h>

#include "measure.h"

enum { WARM_UP_CALLS = 20 };

static char **volatile packets;
static uint64_t state = 1;

static void replace_packets(long live, long calls)
{
    for (long i = 0; i < calls; i += 2) {
        long chosen = next_random(&state) % live;
        free(packets[chosen]);
        packets[chosen] = used_block(next_size(&state));
    }
}

static void overrun_then_allocate(long live)
{
    volatile size_t size = 40;
    packets[0] = used_block(size);
    packets[live - 1] = used_block(16);
    ((volatile char *)packets[0])[size] = 0;
    packets[live / 2] = used_block(200);
    puts("unnoticed");
    fflush(stdout);
    _exit(0);
}

int main(int argc, char **argv)
{
    long live = count_argument(argc, argv, 1);
    packets = used_block(live * sizeof *packets);
    for (long i = 0; i < live; i++)
        packets[i] = used_block(next_size(&state));
    if (argc == 2)
        return 0;

    replace_packets(live, WARM_UP_CALLS);
    if (argc > 3)
        overrun_then_allocate(live);
    long calls = count_argument(argc, argv, 2);
    double start = seconds();
    replace_packets(live, calls);
    print_step_time(start, calls);
    return 0;
}
