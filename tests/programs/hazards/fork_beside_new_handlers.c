/* pthread_atfork grows its list under a lock that fork takes again after the last prepare handler. */
#include "../common.h"

enum { HANDLERS = 20000 };

static bool started, done;

static void *register_handlers(void *unused)
{
    wait_for_flag(&started);
    for (int i = 0; i < HANDLERS; i++) {
        CHECK(pthread_atfork(NULL, NULL, NULL) == 0);
        if (i % 512 == 0)
            sched_yield();
    }
    raise_flag(&done);
    return unused;
}

int main(void)
{
    pthread_t thread = start_thread(register_handlers, NULL);
    do {
        pid_t child = fork();
        if (!child)
            _exit(0);
        expect_success(child);
        raise_flag(&started);
    } while (!is_raised(&done));
    join_thread(thread);
}
