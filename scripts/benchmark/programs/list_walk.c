/* list_walk LIVE WALKS
 * Times validation as the classic tools do it: every packet has a header on one linked list, and a walk
 * tests 8 guard bytes on each side. The packets lie in list order and each guard is tested as one word,
 * which is the best case for the walk. */
#include <string.h>

#include "measure.h"

#define GUARD 0x6161616161616161u

struct header {
    struct header *next, *previous;
    const char *tag, *file;
    size_t size;
    int line;
    uint64_t low_guard;
    char body[];
};

static struct header *volatile newest;

static long count_intact(void)
{
    long intact = 0;
    for (const struct header *packet = newest; packet; packet = packet->next) {
        uint64_t high_guard;
        memcpy(&high_guard, packet->body + packet->size, sizeof high_guard);
        intact += packet->low_guard == GUARD && high_guard == GUARD;
    }
    return intact;
}

int main(int argc, char **argv)
{
    long live = count_argument(argc, argv, 1), walks = count_argument(argc, argv, 2);
    uint64_t state = 1, guard = GUARD;
    for (long i = 0; i < live; i++) {
        size_t size = next_size(&state);
        struct header *packet = used_block(sizeof *packet + size + sizeof guard);
        *packet = (struct header){.next = newest, .size = size, .low_guard = guard};
        memcpy(packet->body + size, &guard, sizeof guard);
        newest = packet;
    }
    double start = seconds();
    for (long i = 0; i < walks; i++)
        if (count_intact() != live)
            fail("a guard is damaged");
    print_step_time(start, walks);
    return 0;
}
