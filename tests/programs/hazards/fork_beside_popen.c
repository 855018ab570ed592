/* With other streams of its kind open, popen allocates under a lock that newer libcs take in fork. */
// native: the emulator cannot start the shell
#include "../common.h"

enum { STREAMS = 10, ROUNDS = 4 };

static bool done;

static void *open_pipes(void *unused)
{
    for (int round = 0; round < ROUNDS; round++) {
        FILE *streams[STREAMS];
        for (int i = 0; i < STREAMS; i++)
            CHECK(streams[i] = popen("", "r"));
        for (int i = 0; i < STREAMS; i++)
            CHECK(pclose(streams[i]) == 0);
    }
    return unused;
}

static void *fork_until_done(void *unused)
{
    while (!is_raised(&done)) {
        pid_t child = fork();
        if (!child)
            _exit(0);
        expect_success(child);
    }
    return unused;
}

int main(void)
{
    /* The shells are not what is tested, and would add their own trace. */
    unsetenv("LD_PRELOAD");
    pthread_t forker = start_thread(fork_until_done, NULL);
    pthread_t other = start_thread(open_pipes, NULL);
    open_pipes(NULL);
    join_thread(other);
    raise_flag(&done);
    join_thread(forker);
}
