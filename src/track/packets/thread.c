#include "track/packets/thread.h"

#include "base/glibc/insides.h"
#include "base/system/process.h"
#include "base/system/sys.h"
#include "stack/module.h"

#include <errno.h>
#include <pthread.h>

/* libc frees a little after a thread's last destructor, when a state would no longer be given back at once.
 * So a thread that only frees must do a good deal of it before it gets one. */
enum { FREES_BEFORE_ADOPTING = 256, FIRST_OWNER_CHECK = 8 };

THREAD_LOCAL struct thread *this_thread;
static THREAD_LOCAL enum { HAS_NONE, HAS_OWN, HAS_ENDED } ownership;
static THREAD_LOCAL struct thread *owned;
static THREAD_LOCAL unsigned frees_without_own;

static struct thread *all, *idle;
static size_t owners, next_owner_check = FIRST_OWNER_CHECK;
static pthread_key_t ending_key;
static bool has_ending_key;
static struct range loader_code;

static struct thread *create(void)
{
    struct thread *thread = metadata_allocate(round_up(sizeof *thread, CACHE_LINE));
    if (!thread)
        return NULL;
    counters_enlist(&thread->counters);
    thread->successors.last = depot_stack(0);
    thread->next = all;
    store_release(&all, thread);
    return thread;
}

static void make_idle(struct thread *thread)
{
    thread->numbers = (struct number_batch){0};
    thread->sampler = (struct sampler){0};
    thread->owner_id = 0;
    quarantine_divide_among(owners -= !thread->is_borrowed);
    thread->next_idle = idle;
    idle = thread;
}

/* A thread ends without our destructor if it first allocates in or after the last round of destructors, or if
 * we have no key. Asking the kernel only when the owners have doubled keeps this cheap. */
static void take_back_from_the_dead(void)
{
    if (process_is_unannounced_child())
        return;
    for (struct thread *thread = all; thread; thread = thread->next)
        if (thread->owner_id > 0 && sys_call(SYS_tgkill, process_pid(), thread->owner_id, 0) == -ESRCH)
            make_idle(thread);
    next_owner_check = 2 * owners + FIRST_OWNER_CHECK;
}

static struct thread *take(bool to_own)
{
    /* A child of vfork is about to end, but the thread whose memory it runs in is not. */
    int owner_id = to_own && !process_is_unannounced_child() ? sys_tid() : 0;
    lock_take(LOCK_THREADS);
    if (!idle && owners >= next_owner_check)
        take_back_from_the_dead();
    struct thread *thread = idle ? idle : create();
    if (thread) {
        idle = thread->next_idle;
        thread->is_borrowed = !to_own;
        thread->owner_id = owner_id;
        quarantine_divide_among(owners += to_own);
    }
    lock_release(LOCK_THREADS);
    return thread;
}

static void give_back(struct thread *thread)
{
    counters_flush(&thread->counters);
    lock_take(LOCK_THREADS);
    make_idle(thread);
    lock_release(LOCK_THREADS);
}

static void on_thread_end(void *unused)
{
    (void)unused;
    ownership = HAS_ENDED;
    struct thread *thread = thread_enter_own();
    if (thread)
        give_back(thread);
}

void threads_start(void)
{
    loader_code = module_loader_range();
    has_ending_key =
        pthread_key_create(&ending_key, on_thread_end) == 0 && ending_key < GLIBC_KEYS_IN_DESCRIPTOR;
}

struct thread *thread_enter(enum purpose purpose)
{
    struct thread *thread = thread_enter_own();
    if (likely(thread))
        return thread;
    struct range stack = call_own_stack();
    bool to_own =
        ownership == HAS_NONE && (purpose == TO_ALLOCATE || ++frees_without_own > FREES_BEFORE_ADOPTING);
    thread = take(to_own);
    if (thread && to_own) {
        ownership = HAS_OWN;
        owned = thread;
        thread->successors.top = stack.end;
        thread->successors.deepest = stack_has_closed_pages ? 0 : stack.end - stack.begin;
        if (has_ending_key)
            pthread_setspecific(ending_key, thread);
    }
    return thread;
}

void thread_leave(struct thread *thread)
{
    if (unlikely(thread->is_borrowed))
        give_back(thread);
    else
        thread_leave_own(thread);
}

/* The loader's calls tell of modules that come and go. They are never expected, so none takes the fast
 * path. */
const struct stack *thread_capture_stack(struct thread *thread, struct call *call, size_t hint)
{
    if (unlikely(call->stack || call->file || thread->is_borrowed ||
                 range_holds(loader_code, call->caller->pc)))
        return call_stack(call);
    return call->stack = successors_capture(&thread->successors, call->caller, hint, &own_stack);
}

const struct thread *threads_first(void)
{
    return load_acquire(&all);
}

void threads_forget_successors(void)
{
    for (struct thread *thread = load_acquire(&all); thread; thread = thread->next)
        successors_forget(&thread->successors);
}

/* Pages below the caller, such as those by which a Java thread guards its far end, are out of a guess's
 * reach. */
void thread_note_closed_pages(struct range pages)
{
    /* Then no stack is known to guess, and a process that is not tracked may forbid our system calls. */
    if (!threads_first())
        return;
    uintptr_t here = (uintptr_t)__builtin_frame_address(0);
    struct range own = call_own_stack();
    if (pages.begin >= own.end || pages.end <= (range_holds(own, here) ? here : own.begin))
        return;
    stack_has_closed_pages = true;
    if (ownership == HAS_OWN)
        owned->successors.deepest = 0;
}

void threads_wake_samplers(void)
{
    for (struct thread *thread = load_acquire(&all); thread; thread = thread->next)
        store_relaxed(&thread->sampler.countdown, 0);
}

void threads_after_fork(void)
{
    call_forget_thread_id();
    for (struct thread *thread = all; thread; thread = thread->next)
        thread->owner_id = thread == owned && ownership == HAS_OWN ? process_pid() : 0;
    next_owner_check = FIRST_OWNER_CHECK;
    quarantine_divide_among(owners = ownership == HAS_OWN);
}
