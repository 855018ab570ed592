// A fast timer interrupts every system call, those that write the log among them.
#include "../common.h"

#include <sys/time.h>

static void tick(MAYBE_UNUSED int number)
{
}

int main(void)
{
    struct sigaction no_restart = {.sa_handler = tick};
    struct itimerval often = {{0, 500}, {0, 500}};
    CHECK(sigaction(SIGALRM, &no_restart, NULL) == 0 && setitimer(ITIMER_REAL, &often, NULL) == 0);
    for (int i = 0; i < 2000; i++) {
        void *block = OPAQUE(malloc(77));
        errno = EDOM;
        free(block);
        CHECK(OPAQUE(errno) == EDOM);
    }
    return 0;
}
