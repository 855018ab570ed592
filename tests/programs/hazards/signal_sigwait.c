// A thread waits for every signal, also during the leak scan, and must get only the one that was sent.
#include "../common.h"

static bool received;

static void *wait_for_signals(void *all)
{
    void *kept = malloc(100);
    for (int number; sigwait(all, &number) == 0;) {
        dprintf(STDOUT_FILENO, "signal %d\n", number);
        raise_flag(&received);
    }
    dprintf(STDOUT_FILENO, "sigwait failed\n");
    return kept;
}

int main(void)
{
    static sigset_t all;
    CHECK(sigfillset(&all) == 0 && pthread_sigmask(SIG_BLOCK, &all, NULL) == 0);
    start_thread(wait_for_signals, &all);
    churn(5);
    CHECK(kill(getpid(), SIGTERM) == 0);
    wait_for_flag(&received);
    return 0;
}
