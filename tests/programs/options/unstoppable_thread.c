// Loses a packet while a thread has every signal blocked, libc's own included.
#include "../common.h"

#include <sys/syscall.h>

static bool blocked;

static void *hold(MAYBE_UNUSED void *unused)
{
    void *kept = malloc(200);
    USE(&kept);
    uint64_t all = UINT64_MAX;
    CHECK(syscall(SYS_rt_sigprocmask, SIG_BLOCK, &all, NULL, sizeof all) == 0);
    raise_flag(&blocked);
    sleep_forever();
}

static SEPARATE void lose(void)
{
    USE(malloc(100)); /* LOST */
}

int main(void)
{
    start_thread(hold, NULL);
    wait_for_flag(&blocked);
    lose();
    scrub_stack();
    return 0;
}
