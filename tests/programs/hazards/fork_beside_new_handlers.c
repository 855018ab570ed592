/* pthread_atfork grows its list under a lock that fork takes again after the last prepare handler, and lets
 * go of around each handler. A timer holds up the forking thread, so that the list often moves at such a
 * time. */
// glibc: fork reads the list of handlers that pthread_atfork has just freed
// native: a child can inherit a held lock of the emulator's
#include "../common.h"

#include <sys/select.h>
#include <sys/time.h>

enum { ROUNDS = 12, HANDLERS = 20000 };

static bool started, done;

static void do_nothing(void)
{
}

static void hold_up(MAYBE_UNUSED int signal)
{
    select(0, NULL, NULL, NULL, &(struct timeval){.tv_usec = 300});
}

static void *register_handlers(void *unused)
{
    wait_for_flag(&started);
    for (int i = 0; i < HANDLERS; i++) {
        CHECK(pthread_atfork(do_nothing, do_nothing, NULL) == 0);
        if (i % 512 == 0)
            usleep(100);
    }
    raise_flag(&done);
    return unused;
}

static void fork_while_the_list_grows(void)
{
    pthread_t thread = start_thread(register_handlers, NULL);
    signal(SIGALRM, hold_up);
    do {
        CHECK(setitimer(ITIMER_REAL, &(struct itimerval){.it_value.tv_usec = 1 + random() % 300}, NULL) == 0);
        pid_t child = fork();
        if (!child)
            _exit(0);
        expect_success(child);
        raise_flag(&started);
    } while (!is_raised(&done));
    join_thread(thread);
}

int main(void)
{
    for (int round = 0; round < ROUNDS; round++) {
        srandom(round);
        pid_t child = fork();
        if (!child) {
            fork_while_the_list_grows();
            exit(0);
        }
        expect_success(child);
    }
}
