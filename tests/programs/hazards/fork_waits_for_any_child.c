// The program reaps until no child is left, and counts its SIGCHLDs. The symbolizer must not be among them.
#include "../common.h"

static volatile sig_atomic_t child_signals;

static void count_signal(MAYBE_UNUSED int number)
{
    child_signals++;
}

int main(void)
{
    CHECK(signal(SIGCHLD, count_signal) != SIG_ERR);
    churn(5);
    CHECK(waitpid(-1, NULL, WNOHANG | __WALL) == -1 && errno == ECHILD);
    pid_t child = fork();
    if (child == 0) {
        churn(5);
        exit(0);
    }
    CHECK(wait(NULL) == child);
    CHECK(wait(NULL) == -1 && errno == ECHILD);
    printf("%d signals\n", child_signals);
    return 0;
}
