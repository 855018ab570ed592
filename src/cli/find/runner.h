/* Starts the program and waits for it, as alike as possible each time. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

struct run_end {
    int pid;
    int status; /* as wait gives it */
    bool timed_out;
    bool left_processes; /* that were still running when we stopped waiting */
    int64_t milliseconds;
};

/* The same for two runs that ended alike, with or without a core file; never 0. */
static inline uint64_t run_end_code(struct run_end ending)
{
    enum { CORE_DUMPED = 0x80 };
    return ending.timed_out ? 1 : 2 + (ending.status & ~CORE_DUMPED);
}

struct run_request {
    bool show_output;
    int64_t most_milliseconds; /* then all its processes are killed; 0 for no limit */
    /* Called now and then during a long run. */
    void (*show_progress)(int64_t milliseconds, void *context);
    void *context;
};

/* From here on, a signal that would end this command ends the present run instead. */
void runner_prepare(const char *path, char *const *arguments);

/* Runs the program in our own environment. */
struct run_end runner_run(struct run_request request);

/* The signal that asked us to stop, or 0. */
int runner_interruption(void);

/* Lets signals through again. */
void runner_finish(void);
