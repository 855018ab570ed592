/* places CLASS PLACE PERIOD PHASE
 * Makes three million allocations from cold, warm and hot places (classes 0, 1 and 2). One place reads every
 * PERIOD-th of its packets after freeing it. Each cold place runs at one time, and the others throughout. */
#include <stdlib.h>

#include "measure.h"

enum {
    COLD_PLACES = 256,
    WARM_PLACES = 32,
    HOT_PLACES = 8,
    COLD_PACKETS = 8,
    WARM_EVERY = 100,
    STEPS = 3000000
};

static long faulty_place, period, phase, seen;
static volatile long sink;
static void *kept[4096];

static inline __attribute__((always_inline)) void use_packet(long place)
{
    long *volatile packet = malloc(24 + place % 5 * 16);
    packet[0] = place;
    free(packet);
    if (place == faulty_place && seen++ % period == phase)
        sink = packet[0]; // NOLINT(clang-analyzer-unix.Malloc): the planted bug
}

#define PLACE(n)                                                                                             \
    case n:                                                                                                  \
        use_packet(n);                                                                                       \
        __asm__ volatile("" : : "i"(n));                                                                     \
        break;
#define PLACES_4(n) PLACE(n) PLACE((n) + 1) PLACE((n) + 2) PLACE((n) + 3)
#define PLACES_16(n) PLACES_4(n) PLACES_4((n) + 4) PLACES_4((n) + 8) PLACES_4((n) + 12)
#define PLACES_64(n) PLACES_16(n) PLACES_16((n) + 16) PLACES_16((n) + 32) PLACES_16((n) + 48)

static __attribute__((noinline)) void visit(long place) // NOLINT(readability-function-size)
{
    switch (place) {
        PLACES_64(0) PLACES_64(64) PLACES_64(128) PLACES_64(192) PLACES_64(256) default : break;
    }
}

/* Stands for the program's own work, at about the pace of the interpreters among the workloads. */
static unsigned long work(unsigned long state)
{
    for (int i = 0; i < 100; i++)
        state = state * 6364136223846793005U + (state >> 40) + 1;
    return state;
}

int main(int argc, char **argv)
{
    if (argc != 5)
        fail("expected a class, a place, a period and a phase");
    static const long first_of_class[] = {0, COLD_PLACES, COLD_PLACES + WARM_PLACES, 1000};
    faulty_place = first_of_class[strtol(argv[1], NULL, 10)] + strtol(argv[2], NULL, 10);
    period = strtol(argv[3], NULL, 10);
    phase = strtol(argv[4], NULL, 10);
    unsigned long state = 1;
    for (long step = 0; step < STEPS; step++) {
        state = work(state);
        visit(COLD_PLACES + WARM_PLACES + (long)(state >> 33) % HOT_PLACES);
        if (step % WARM_EVERY == 0) {
            visit(COLD_PLACES + (long)(state >> 43) % WARM_PLACES);
            free(kept[state >> 52]);
            kept[state >> 52] = malloc(100);
        }
        for (int i = 0; step % (STEPS / COLD_PLACES + 1) == 0 && i < COLD_PACKETS; i++)
            visit(step / (STEPS / COLD_PLACES + 1));
    }
    return 0;
}
