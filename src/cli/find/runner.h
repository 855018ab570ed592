/* Starts the program and waits for it, as alike as possible each time. */
#pragma once

#include <stdbool.h>

struct run_end {
    int pid;
    int status; /* as wait gives it */
};

/* From here on, a signal that would end this command ends the present run instead. */
void runner_prepare(const char *path, char *const *arguments);

/* Runs the program in our own environment. */
struct run_end runner_run(bool show_output);

/* The signal that asked us to stop, or 0. */
int runner_interruption(void);

/* Lets signals through again. */
void runner_finish(void);
