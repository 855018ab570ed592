#include "preload/fork.h"

#include "base/options/options.h"
#include "base/system/process.h"
#include "base/system/sys.h"
#include "control/server.h"
#include "heap/written_pages.h"
#include "preload/next.h"
#include "preload/start.h"
#include "report/log.h"
#include "stack/symbols.h"
#include "track/exit/exit_summary.h"
#include "track/exit/fatal_report.h"
#include "track/leaks/leaks.h"
#include "track/packets/thread.h"

#include <signal.h>

void stream_list_lock(void) __asm__("_IO_list_lock");
void stream_list_unlock(void) __asm__("_IO_list_unlock");
void stream_list_reset_lock(void) __asm__("_IO_list_resetlock");

/* libc's set-id signal must get through, or a setuid in another thread would wait for us forever. */
#define BLOCKED_MEANWHILE (~SIGNAL_BIT(33))

static THREAD_LOCAL struct {
    uint64_t signal_mask;
    unsigned locks;
} saved;

/* fork takes the list of streams after this, and a thread that holds that list may be allocating. */
static void before_fork(void)
{
    saved.signal_mask = sys_signal_mask(SIG_BLOCK, BLOCKED_MEANWHILE);
    stream_list_lock();
    saved.locks = locks_take_all();
}

static void in_parent(void)
{
    locks_release_all(saved.locks);
    stream_list_unlock();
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
    threads_after_fork();
    exit_summary_after_fork();
    fatal_report_after_fork();
    if (program_has_had_threads())
        leaks_excuse_existing_packets();
    locks_release_all(saved.locks);
    stream_list_reset_lock();
    if (options.control && !locks_held)
        server_start();
    sys_signal_mask(SIG_SETMASK, saved.signal_mask);
}

/* Ours must be registered first. Then they run innermost, and the program's handlers may allocate. */
INTERPOSE(int, own_register_atfork, "__register_atfork",
          (any_function * prepare, any_function *parent, any_function *child, void *module))
{
    start_is_tracking();
    return NEXT_AS(own_register_atfork, "__register_atfork")(prepare, parent, child, module);
}

void fork_start(void)
{
    own_register_atfork(before_fork, in_parent, in_child, NULL);
}
