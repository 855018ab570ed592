// Children of _Fork call what is async-signal-safe, while another thread was anywhere in the allocator.
// native: a child can inherit a held lock of the emulator's
#include "../common.h"

static bool stop;
static char *volatile name;

static void *disturb(void *unused)
{
    while (!is_raised(&stop)) {
        free(OPAQUE(malloc(300000)));
        signal(SIGINT, SIG_DFL);
        name[9]++;
    }
    return unused;
}

int main(void)
{
    name = calloc(1, 10);
    int *ends = malloc(2 * sizeof *ends);
    pthread_t thread = start_thread(disturb, NULL);
    for (int i = 0; i < 100; i++) {
        pid_t child = _Fork();
        if (!child) {
            sigset_t all;
            sigfillset(&all);
            name[8] = 1;
            _exit(sigprocmask(SIG_BLOCK, &all, NULL) || signal(SIGINT, SIG_DFL) != SIG_DFL || pipe(ends));
        }
        expect_success(child);
    }
    raise_flag(&stop);
    join_thread(thread);
    free(ends);
    free(name);
}
