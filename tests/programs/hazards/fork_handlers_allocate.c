// Fork handlers allocate, both those registered before ours and those after.
// library: early_fork_handlers.c
#include "../common.h"

void allocating_fork_handler(void);

int main(void)
{
    static bool stop;
    pthread_t thread = start_thread(churn_until, &stop);
    CHECK(pthread_atfork(allocating_fork_handler, allocating_fork_handler, allocating_fork_handler) == 0);
    for (int i = 0; i < 3; i++) {
        pid_t child = fork();
        if (child == 0)
            _exit(0);
        expect_success(child);
    }
    raise_flag(&stop);
    join_thread(thread);
    return 0;
}
