/* What a thread needs to allocate and free without a lock. States outlive their threads: the next new thread
 * takes one over, with its cache and quarantine. */
#pragma once

#include "base/system/lock.h"
#include "stack/successors.h"
#include "track/counts/counters.h"
#include "track/counts/numbers.h"
#include "track/packets/quarantine.h"
#include "track/sampling/sampler.h"

struct thread {
    struct counters counters;
    struct quarantine quarantine;
    struct number_batch numbers;
    struct sampler sampler;
    struct cache cache;
    struct successors successors;
    struct thread *next, *next_idle;
    bool is_borrowed;
    int owner_id; /* the kernel's, or 0 if it must never be taken from its owner */
};

/* NULL while it is in use, so that a signal handler that allocates borrows another. */
extern INTERNAL THREAD_LOCAL struct thread *this_thread;

static ALWAYS_INLINE struct thread *thread_enter_own(void)
{
    struct thread *thread = this_thread;
    if (unlikely(!thread || locks_held))
        return NULL;
    this_thread = NULL;
    compiler_barrier();
    return thread;
}

static ALWAYS_INLINE void thread_leave_own(struct thread *thread)
{
    compiler_barrier();
    this_thread = thread;
}

void threads_start(void);

enum purpose { TO_ALLOCATE, TO_FREE };

/* The thread's own state or a borrowed one; NULL when out of memory. */
struct thread *thread_enter(enum purpose purpose);
void thread_leave(struct thread *thread);

/* As call_stack, but first tries the stack that the thread expects. See successors.h for `hint`. */
const struct stack *thread_capture_stack(struct thread *thread, struct call *call, size_t hint);

/* Every state there has ever been, linked by `next`. */
const struct thread *threads_first(void);

void threads_forget_successors(void);

/* The program makes these pages unreadable. If they lie in the calling thread's stack, its stacks are guessed
 * with care. */
void thread_note_closed_pages(struct range pages);

/* After SAMPLE has changed. */
void threads_wake_samplers(void);

/* In a forked child. The other threads' states may be half changed, and are never used again. */
void threads_after_fork(void);
