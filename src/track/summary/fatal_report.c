#include "track/summary/fatal_report.h"

#include "base/compiler.h"
#include "base/system/sys.h"

#include <limits.h>

enum { UNCLAIMED, CLAIMED, DONE };

/* Both waits end, since the program's own handler of the signal may keep the process alive. */
enum { REPORT_PATIENCE_MS = 60000, DEATH_PATIENCE_MS = 2000 };

static uint32_t state;
static THREAD_LOCAL bool is_past_waiting;

static void wait_while(uint32_t value, int64_t milliseconds)
{
    int64_t deadline = sys_milliseconds() + milliseconds;
    while (load_acquire(&state) == value && (milliseconds = deadline - sys_milliseconds()) > 0)
        sys_futex_wait(&state, value, milliseconds);
}

bool fatal_report_await(void)
{
    if (load_acquire(&state) == UNCLAIMED)
        return false;
    if (!is_past_waiting) {
        wait_while(CLAIMED, REPORT_PATIENCE_MS);
        wait_while(DONE, DEATH_PATIENCE_MS);
        is_past_waiting = true;
    }
    return true;
}

void fatal_report_claim(void)
{
    uint32_t expected = UNCLAIMED;
    if (__atomic_compare_exchange_n(&state, &expected, CLAIMED, false, __ATOMIC_ACQ_REL, __ATOMIC_ACQUIRE))
        is_past_waiting = true;
    fatal_report_await();
}

void fatal_report_done(void)
{
    store_release(&state, DONE);
    sys_futex_wake(&state, INT_MAX);
}

void fatal_report_after_fork(void)
{
    state = UNCLAIMED;
    is_past_waiting = false;
}
