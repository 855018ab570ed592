/* Stopping the program's other threads without ptrace. Each is sent glibc's own set-id signal, which the
 * program can neither block nor wait for through libc, and waits in the handler. */
#pragma once

#include "base/system/arch.h"
#include "base/system/mapping.h"

/* Lies on the stack of the thread that it describes. */
struct stopped_thread {
    struct stopped_thread *next, *next_in_bucket;
    int id;
    const ucontext_t *context;
    struct range stack;
    uintptr_t descriptor;
};

struct world {
    const struct stopped_thread *threads;
    bool all_stopped;
};

/* Until the world resumes, take no lock: a stopped thread may hold it. */
struct world world_stop(void);

/* With `is_ending`, a thread whose call was cut short and cannot be taken up again stays stopped for a while,
 * so that the process is gone before it can notice. */
void world_resume(bool is_ending);

/* For the control thread, which holds none of the program's pointers. */
void world_leave_out(int thread_id);
