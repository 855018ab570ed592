#include "preload/fork.h"

#include "base/glibc/insides.h"
#include "base/options/options.h"
#include "base/system/lock.h"
#include "base/system/process.h"
#include "base/system/sys.h"
#include "control/server.h"
#include "heap/inherited_pages.h"
#include "heap/locked_slabs.h"
#include "heap/written_pages.h"
#include "preload/next.h"
#include "preload/route.h"
#include "preload/start.h"
#include "report/listener_client.h"
#include "report/log.h"
#include "stack/symbols.h"
#include "track/leaks/leaks.h"
#include "track/packets/thread.h"
#include "track/summary/exit_summary.h"
#include "track/summary/fatal_report.h"

#include <signal.h>
#include <sys/single_threaded.h>

/* libc's set-id signal must get through, or a setuid in another thread would wait for us forever. */
#define BLOCKED_MEANWHILE (~SIGNAL_BIT(GLIBC_SETID_SIGNAL))

static THREAD_LOCAL struct {
    uint64_t signal_mask;
    unsigned locks;
    bool has_atfork_lock;
} saved;

/* Keeps fork and pthread_atfork apart. Where fork already holds libc's lock of the handlers, a thread
 * with this lock is waiting for that one and can do no harm. Versions do not tell which, so the wait has
 * an end. */
static uint32_t atfork_lock;

static bool lock_atfork(void)
{
    enum { PATIENCE_MS = 1000 };
    for (int64_t deadline = 0; __atomic_exchange_n(&atfork_lock, true, __ATOMIC_ACQUIRE);) {
        deadline = deadline ? deadline : sys_milliseconds() + PATIENCE_MS;
        if (sys_milliseconds() >= deadline)
            return false;
        sys_futex_wait(&atfork_lock, true, 1);
    }
    return true;
}

static void unlock_atfork(bool is_locked)
{
    if (is_locked)
        store_release(&atfork_lock, false);
}

/* fork takes locks of libc's after this, which base/glibc/insides.h lists. No thread may hold one of them
 * while it waits for ours. */
static void before_fork(void)
{
    saved.signal_mask = sys_signal_mask(SIG_BLOCK, BLOCKED_MEANWHILE);
    glibc_lock_streams();
    saved.has_atfork_lock = lock_atfork();
    saved.locks = locks_take_all();
}

static void in_parent(void)
{
    inherited_pages_note_fork(false);
    locks_release_all(saved.locks);
    unlock_atfork(saved.has_atfork_lock);
    glibc_unlock_streams();
    sys_signal_mask(SIG_SETMASK, saved.signal_mask);
}

static bool program_has_had_threads(void)
{
    const struct thread *newest = threads_first();
    return options.control ? newest && newest->next : !__libc_single_threaded;
}

static void in_child(void)
{
    process_note_pid();
    log_after_fork();
    symbols_after_fork();
    written_pages_after_fork();
    inherited_pages_note_fork(true);
    locked_slabs_after_fork();
    threads_after_fork();
    exit_summary_after_fork();
    fatal_report_after_fork();
    if (program_has_had_threads())
        leaks_excuse_existing_packets();
    locks_release_all(saved.locks);
    unlock_atfork(true);
    glibc_reset_streams_lock();
    listener_after_fork();
    if (options.control && !locks_held)
        server_start();
    sys_signal_mask(SIG_SETMASK, saved.signal_mask);
}

/* Ours must be registered first. Then they run innermost, and the program's handlers may allocate.
 * A fork in another thread may still read the list that this call outgrows. */
INTERPOSE(int, own_register_atfork, "__register_atfork",
          (any_function * prepare, any_function *parent, any_function *child, void *module))
{
    start_is_tracking();
    bool is_locked = lock_atfork();
    route_keeps_old_copies = true;
    int result = NEXT_AS(own_register_atfork, "__register_atfork")(prepare, parent, child, module);
    route_keeps_old_copies = false;
    unlock_atfork(is_locked);
    return result;
}

void fork_start(void)
{
    locks_start();
    own_register_atfork(before_fork, in_parent, in_child, NULL);
}
