/* A new thread takes over its creator's view of the mask, and opens the traps that it starts with closed. */
#include "preload/arena.h"
#include "preload/masks.h"
#include "preload/next.h"
#include "preload/start.h"

#include <pthread.h>
#include <threads.h>
#include <time.h>

typedef void *thread_routine(void *argument);

struct thread_start {
    thread_routine *routine;
    void *argument;
    uint64_t view;
};

/* In the arena, where the leak scan finds the argument. NULL if that is full. */
static struct thread_start *keep(struct thread_start start)
{
    struct thread_start *kept = arena_allocate(sizeof *kept, 1);
    if (kept)
        *kept = start;
    return kept;
}

static void *begin(void *kept)
{
    struct thread_start start = *(struct thread_start *)kept;
    masks_open_traps(start.view);
    arena_release(kept);
    return start.routine(start.argument);
}

INTERPOSE(int, own_pthread_create, "pthread_create",
          (pthread_t * thread, const pthread_attr_t *attributes, thread_routine *routine, void *argument))
{
    uint64_t view = masks_view();
    bool blocks_traps = view;
    if (attributes) {
        sigset_t chosen;
        if (pthread_attr_getsigmask_np(attributes, &chosen) == 0) {
            view = 0;
            blocks_traps = *(uint64_t *)&chosen & TRAP_SIGNALS && start_is_tracking();
        }
    }
    struct thread_start *kept = blocks_traps ? keep((struct thread_start){routine, argument, view}) : NULL;
    if (!kept)
        return NEXT(pthread_create)(thread, attributes, routine, argument);
    int error = NEXT(pthread_create)(thread, attributes, begin, kept);
    if (error)
        arena_release(kept);
    return error;
}

/* The routine's int travels as a pointer does. */
INTERPOSE(int, own_thrd_create, "thrd_create", (thrd_t * thread, thread_routine *routine, void *argument))
{
    __typeof__(own_thrd_create) *create = NEXT_AS(own_thrd_create, "thrd_create");
    struct thread_start *kept =
        masks_view() ? keep((struct thread_start){routine, argument, masks_view()}) : NULL;
    if (!kept)
        return create(thread, routine, argument);
    int result = create(thread, begin, kept);
    if (result != thrd_success)
        arena_release(kept);
    return result;
}

/* libc runs a timer's function in a thread with all signals blocked, maybe after the timer is deleted. So
 * nothing is kept for a timer, but each function gets an entry point of ours for good. */
typedef void timer_function(union sigval value);

#define EIGHT(each, high)                                                                                    \
    each(high##0) each(high##1) each(high##2) each(high##3) each(high##4) each(high##5) each(high##6)        \
        each(high##7)
#define EACH_IN_OCTAL(each) EIGHT(each, 00) EIGHT(each, 01) EIGHT(each, 02) EIGHT(each, 03)

static timer_function *timer_functions[32];

static NOINLINE void notify(union sigval value, size_t index)
{
    masks_open_traps(0);
    timer_function *function = load_relaxed(&timer_functions[index]);
    function(value);
}

#define DEFINE_ENTRY(index)                                                                                  \
    static void notify_##index(union sigval value)                                                           \
    {                                                                                                        \
        notify(value, index);                                                                                \
    }
#define NAME_ENTRY(index) notify_##index,
EACH_IN_OCTAL(DEFINE_ENTRY)

static timer_function *entry_for(timer_function *function)
{
    static timer_function *const entries[COUNT_OF(timer_functions)] = {EACH_IN_OCTAL(NAME_ENTRY)};
    for (size_t i = 0; i < COUNT_OF(entries); i++) {
        timer_function *held = NULL;
        if (__atomic_compare_exchange_n(&timer_functions[i], &held, function, false, __ATOMIC_RELAXED,
                                        __ATOMIC_RELAXED) ||
            held == function)
            return entries[i];
    }
    return function;
}

INTERPOSE(int, own_timer_create, "timer_create", (clockid_t clock, struct sigevent *event, timer_t *timer))
{
    if (!event || event->sigev_notify != SIGEV_THREAD || !event->sigev_notify_function ||
        !start_is_tracking())
        return NEXT(timer_create)(clock, event, timer);
    struct sigevent ours = *event;
    ours.sigev_notify_function = entry_for(event->sigev_notify_function);
    return NEXT(timer_create)(clock, &ours, timer);
}
