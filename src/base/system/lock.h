/* Every lock in the library, in the order in which a thread may take them. */
#pragma once

#include "base/compiler.h"

#include <stdbool.h>

enum lock_name {
    LOCK_REWRITING, /* the list of modules that are rewritten */
    LOCK_COMMAND,   /* one `memory` command, leak scan or exit report at a time */
    LOCK_STEP,      /* one thread single-steps over a protected page */
    LOCK_NUMBERS,   /* the allocation count, while a threshold or limit makes it exact */
    LOCK_REPORT,    /* the findings seen, and the buffers that they are rendered in */
    LOCK_SYMBOLS,   /* the symbolizer and its cache */
    LOCK_THREADS,   /* the pool of thread states, and the totals */
    LOCK_PROTECTED, /* inaccessible packets and their quarantine */
    LOCK_HEAP,      /* spans, slabs and their free slots */
    LOCK_HIDDEN,    /* bytes that the guard byte stands in for, and the program's pools */
    LOCK_STACKS,    /* the depot and the modules */
    LOCK_LOG,       /* output descriptors */
    LOCK_STOPPED,   /* the threads stopped for a leak scan */
    LOCK_ARENA,     /* the bootstrap arena; held with signals blocked */
    LOCK_METADATA,  /* our own memory */
    LOCK_COUNT,
};

/* A bit for each lock that this thread holds or waits for. A call that arrives while it is not 0 comes
 * from a signal handler or from our own work, and must take no lock. */
extern INTERNAL THREAD_LOCAL unsigned locks_held;

/* Brackets a call that may allocate on our behalf, so that what it allocates is not tracked. */
static inline unsigned own_work_begin(void)
{
    unsigned before = locks_held;
    locks_held = before | 1U << LOCK_COUNT;
    compiler_barrier();
    return before;
}

static inline void own_work_end(unsigned before)
{
    compiler_barrier();
    locks_held = before;
}

/* From now on, a forked child finds every lock free. _Fork and clone run no handlers, and their child may
 * still call what is async-signal-safe. Call with none held, before there are threads. */
void locks_start(void);

/* Returns true if it had to wait. */
bool lock_take(enum lock_name name);
void lock_release(enum lock_name name);

/* For a lock that signal handlers take too. Returns the mask that the release restores. */
uint64_t lock_take_masked(enum lock_name name);
void lock_release_masked(enum lock_name name, uint64_t mask);

/* Around fork. Locks that this thread already holds stay as they are; the result names the others. */
unsigned locks_take_all(void);
void locks_release_all(unsigned taken);

/* For a handler that needs locks. If this thread holds some, and only ones that are held briefly, the signal
 * is raised again once it lets go of them. Returns whether that is so. */
bool locks_put_off_signal(int signal);
