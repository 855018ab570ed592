// A handler that interrupts malloc and free copies between packets, as it is allowed to.
#include "../common.h"

#include <sys/time.h>

enum { SIZE = 300 * 1000 };
static char *source, *target;
static volatile size_t length = 100;
static volatile sig_atomic_t ticks;

static void copy(MAYBE_UNUSED int number)
{
    memcpy(target, source, length);
    ticks += strlen(target) == 99;
}

int main(void)
{
    source = filled_block(100, 's');
    source[99] = '\0';
    target = malloc(SIZE);
    struct itimerval often = {{0, 300}, {0, 300}};
    CHECK(signal(SIGALRM, copy) != SIG_ERR && setitimer(ITIMER_REAL, &often, NULL) == 0);
    while (ticks < 200) {
        churn(20);
        free(OPAQUE(malloc(SIZE)));
    }
    return 0;
}
