#include "track/leaks/world.h"

#include "base/containers/array.h"
#include "base/glibc/insides.h"
#include "base/system/lock.h"
#include "base/system/sys.h"
#include "base/system/thread_status.h"
#include "base/text/text.h"
#include "track/call.h"
#include "track/leaks/interrupted_call.h"
#include "track/leaks/proc_folder.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <pthread.h>
#include <string.h>
#include <sys/single_threaded.h>

enum {
    STOP_SIGNAL = GLIBC_SETID_SIGNAL,
    POLL_MS = 5,
    BLOCKED_PATIENCE_MS = 250,
    PATIENCE_MS = 5000,
    PARKED_MS = 2000,
    BUCKETS = 512,
};

struct kernel_action {
    void (*handler)(int signal, siginfo_t *info, void *context);
    unsigned long flags;
    void (*restorer)(void);
    uint64_t mask;
};

static struct kernel_action libc_action;
static int left_out;

/* Under LOCK_STOPPED. */
static struct stopped_thread *stopped, *stopped_by_id[BUCKETS] SPARSE;
static bool is_stopping, parks_interrupted;
static uint32_t arrivals, resumptions;

static void on_stop_signal(int signal, siginfo_t *info, void *context)
{
    if (info->si_code != SI_QUEUE) {
        libc_action.handler(signal, info, context);
        return;
    }
    struct stopped_thread self = {
        .id = sys_tid(), .context = context, .stack = call_own_stack(), .descriptor = pthread_self()};
    lock_take(LOCK_STOPPED);
    uint32_t before = resumptions;
    bool stops = is_stopping;
    if (stops) {
        self.next = stopped;
        self.next_in_bucket = stopped_by_id[self.id % BUCKETS];
        store_release(&stopped, &self);
        store_release(&stopped_by_id[self.id % BUCKETS], &self);
        fetch_add(&arrivals, 1);
    }
    lock_release(LOCK_STOPPED);
    sys_futex_wake(&arrivals, 1);
    while (stops && load_acquire(&resumptions) == before)
        sys_futex_wait(&resumptions, before, NO_DEADLINE);
    if (!interrupted_call_resume(info, context) && stops && load_relaxed(&parks_interrupted) && !locks_held)
        sys_futex_wait(&resumptions, before + 1, PARKED_MS);
}

static bool has_stopped(int id)
{
    for (const struct stopped_thread *thread = load_acquire(&stopped_by_id[id % BUCKETS]); thread;
         thread = thread->next_in_bucket)
        if (thread->id == id)
            return true;
    return false;
}

/* Why a thread that was sent the signal has not stopped yet. */
enum delay { IS_COMING, HOLDS_NOTHING, BLOCKS_SIGNAL };

static enum delay delay_of(int id)
{
    struct text status = {0};
    bool is_gone = !thread_status_read(id, &status);
    struct slice state = thread_status_field(&status, "State");
    struct slice name = thread_status_field(&status, "Name");
    enum delay kind = IS_COMING;
    /* A main thread that ended first lingers as a zombie, and io_uring's workers run only in the kernel. */
    if (is_gone || slice_take_prefix(&state, "Z") || slice_take_prefix(&name, "iou-"))
        kind = HOLDS_NOTHING;
    else if (slice_take_prefix(&state, "S") &&
             thread_status_number(&status, "SigPnd", 16) & thread_status_number(&status, "SigBlk", 16))
        kind = BLOCKS_SIGNAL;
    text_release(&status);
    return kind;
}

struct stopping {
    struct {
        ARRAY_OF(int);
    } sent;
    size_t sent_earlier; /* before this pass, which meets no thread twice */
    int64_t waited_ms;
    size_t awaited, unstoppable;
    bool is_foreign; /* /proc is that of another pid namespace */
};

static bool was_sent(const struct stopping *stopping, int id)
{
    for (size_t i = stopping->sent_earlier; i--;)
        if (stopping->sent.items[i] == id)
            return true;
    return false;
}

/* /proc may belong to an outer pid namespace. The last of a thread's ids there is the one that we can use. */
static int own_id_of(int listed_id)
{
    struct text status = {0};
    thread_status_read(listed_id, &status);
    uint64_t id = listed_id;
    for (struct slice ids = thread_status_field(&status, "NSpid"); slice_take_number(&ids, 10, &id);)
        ids = slice_trim(ids);
    text_release(&status);
    return (int)id;
}

static bool proc_is_foreign(void)
{
    char link[16];
    long length = sys_call(SYS_readlinkat, AT_FDCWD, "/proc/self", link, sizeof link);
    uint64_t pid;
    return length > 0 && slice_take_number(&(struct slice){link, length}, 10, &pid) && (int)pid != sys_pid();
}

static void signal_thread(int listed_id, void *context)
{
    struct stopping *stopping = context;
    int id = stopping->is_foreign ? own_id_of(listed_id) : listed_id;
    if (id == sys_tid() || id == load_relaxed(&left_out) || has_stopped(id))
        return;
    if (!was_sent(stopping, id)) {
        siginfo_t info = {.si_signo = STOP_SIGNAL, .si_code = SI_QUEUE};
        interrupted_call_describe(listed_id, &info);
        long result =
            libc_action.handler ? sys_call(SYS_rt_tgsigqueueinfo, sys_pid(), id, STOP_SIGNAL, &info) : -EPERM;
        if (result == 0)
            array_push(&stopping->sent, id);
        stopping->awaited += result == 0 || result == -ESRCH;
        stopping->unstoppable += result != 0 && result != -ESRCH;
        return;
    }
    enum delay kind = stopping->waited_ms >= POLL_MS ? delay_of(listed_id) : IS_COMING;
    if (kind == BLOCKS_SIGNAL && stopping->waited_ms >= BLOCKED_PATIENCE_MS)
        stopping->unstoppable++;
    else
        stopping->awaited += kind != HOLDS_NOTHING;
}

static bool signal_all_threads(struct stopping *stopping)
{
    stopping->awaited = stopping->unstoppable = 0;
    stopping->sent_earlier = stopping->sent.count;
    return proc_folder_visit("/proc/self/task", signal_thread, stopping);
}

/* libc installs its handler with the first thread. Ours borrows its flags and its way back to the kernel. */
static void install_handler(void)
{
    struct kernel_action action = {0};
    sys_call(SYS_rt_sigaction, STOP_SIGNAL, 0, &action, sizeof action.mask);
    if ((uintptr_t)action.handler <= (uintptr_t)SIG_IGN || action.handler == on_stop_signal)
        return;
    libc_action = action;
    action.handler = on_stop_signal;
    action.mask = UINT64_MAX;
    sys_call(SYS_rt_sigaction, STOP_SIGNAL, &action, 0, sizeof action.mask);
}

struct world world_stop(void)
{
    if (__libc_single_threaded)
        return (struct world){NULL, true};
    install_handler();
    lock_take(LOCK_STOPPED);
    is_stopping = true;
    lock_release(LOCK_STOPPED);

    /* A thread may start another before it stops, so they are listed until no new one turns up. */
    struct stopping stopping = {.is_foreign = proc_is_foreign()};
    int64_t began = sys_milliseconds();
    bool listed;
    for (;;) {
        uint32_t expected = load_acquire(&arrivals);
        listed = signal_all_threads(&stopping);
        if (!listed || !stopping.awaited || stopping.waited_ms > PATIENCE_MS)
            break;
        expected += stopping.awaited;
        int64_t until = sys_milliseconds() + POLL_MS;
        for (uint32_t now; (now = load_acquire(&arrivals)) < expected && sys_milliseconds() < until;)
            sys_futex_wait(&arrivals, now, POLL_MS);
        stopping.waited_ms = sys_milliseconds() - began;
    }
    array_release(&stopping.sent);
    return (struct world){load_acquire(&stopped), listed && !stopping.awaited && !stopping.unstoppable};
}

void world_resume(bool is_ending)
{
    if (__libc_single_threaded)
        return;
    lock_take(LOCK_STOPPED);
    is_stopping = false;
    store_relaxed(&parks_interrupted, is_ending);
    for (const struct stopped_thread *thread = stopped; thread; thread = thread->next)
        store_relaxed(&stopped_by_id[thread->id % BUCKETS], NULL);
    store_relaxed(&stopped, NULL);
    store_release(&resumptions, resumptions + 1);
    lock_release(LOCK_STOPPED);
    sys_futex_wake(&resumptions, INT_MAX);
}

void world_leave_out(int thread_id)
{
    store_relaxed(&left_out, thread_id);
}
