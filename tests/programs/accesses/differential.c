/* Runs each generated function from many states while a fast timer strikes, and prints a digest of all that
 * it leaves behind. test_accesses_differential.py says which registers do what. */
#include "../common.h"

#include <sys/time.h>

enum { BYTES = 1024, ROUNDS = 150, GUARD_BYTE = 0xdb };

struct state {
    uint64_t data[9];
    uint64_t pointers[4]; /* on return, counted from the packet */
    uint64_t vectors[32];
};

extern void *const functions[];
void run_from(struct state *state, void *function, unsigned char *packet);

static uint64_t seed = 1;

/* Every eighth byte looks like a guard. */
static void scramble(void *memory, size_t length)
{
    for (size_t i = 0; i < length; i++) {
        seed = seed * 6364136223846793005U + 1442695040888963407U;
        ((unsigned char *)memory)[i] = seed >> 61 ? seed >> 40 : GUARD_BYTE;
    }
}

static uint64_t digest(uint64_t sum, const void *memory, size_t length)
{
    for (size_t i = 0; i < length; i++)
        sum = (sum ^ ((const unsigned char *)memory)[i]) * 0x100000001b3U;
    return sum;
}

static void on_tick(int number)
{
    (void)number;
}

int main(void)
{
    unsigned char *packet = malloc(BYTES);
    signal(SIGALRM, on_tick);
    setitimer(ITIMER_REAL, &(struct itimerval){{0, 50}, {0, 50}}, NULL);
    for (size_t i = 0; functions[i]; i++) {
        struct state state;
        scramble(&state, sizeof state);
        scramble(packet, BYTES);
        uint64_t sum = 0;
        for (int round = 0; round < ROUNDS; round++) {
            run_from(&state, functions[i], packet);
            sum = digest(sum, &state, sizeof state);
            scramble(state.data, sizeof state.data);
        }
        printf("f%zu %016lx\n", i, digest(sum, packet, BYTES));
    }
    free(packet);
    return 0;
}
