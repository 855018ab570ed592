#include "track/packets/thread.h"

#include <pthread.h>

/* libc frees a little after a thread's last destructor, when a state could no longer be given back. So a
 * thread that only frees must do a good deal of it before it gets one. */
enum { FREES_BEFORE_ADOPTING = 256, CACHE_LINE = 64 };

THREAD_LOCAL struct thread *this_thread;
static THREAD_LOCAL enum { HAS_NONE, HAS_OWN, HAS_ENDED } ownership;
static THREAD_LOCAL unsigned frees_without_own;

static struct thread *all, *idle;
static size_t owners;
static pthread_key_t ending_key;
static bool has_ending_key;

static struct thread *create(void)
{
    uintptr_t memory = (uintptr_t)metadata_allocate(sizeof(struct thread) + 2 * (size_t)CACHE_LINE);
    if (!memory)
        return NULL;
    struct thread *thread = (struct thread *)round_up(memory, CACHE_LINE);
    counters_enlist(&thread->counters);
    thread->next = all;
    store_release(&all, thread);
    return thread;
}

static struct thread *take(bool to_own)
{
    lock_take(LOCK_THREADS);
    struct thread *thread = idle ? idle : create();
    if (thread) {
        idle = thread->next_idle;
        thread->is_borrowed = !to_own;
        quarantine_divide_among(owners += to_own);
    }
    lock_release(LOCK_THREADS);
    return thread;
}

static void give_back(struct thread *thread)
{
    counters_flush(&thread->counters);
    thread->numbers = (struct number_batch){0};
    lock_take(LOCK_THREADS);
    quarantine_divide_among(owners -= !thread->is_borrowed);
    thread->next_idle = idle;
    idle = thread;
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
    has_ending_key = pthread_key_create(&ending_key, on_thread_end) == 0;
}

struct thread *thread_enter(enum errand errand)
{
    struct thread *thread = thread_enter_own();
    if (likely(thread))
        return thread;
    call_own_stack();
    bool to_own =
        ownership == HAS_NONE && (errand == TO_ALLOCATE || ++frees_without_own > FREES_BEFORE_ADOPTING);
    thread = take(to_own);
    if (thread && to_own) {
        ownership = HAS_OWN;
        unsigned before = own_work_begin();
        if (has_ending_key)
            pthread_setspecific(ending_key, thread);
        own_work_end(before);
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

const struct thread *threads_first(void)
{
    return load_acquire(&all);
}

void threads_after_fork(void)
{
    call_forget_thread_id();
    quarantine_divide_among(owners = ownership == HAS_OWN);
}
