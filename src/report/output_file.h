/* A file named by an option, with %p for the pid, and writing that survives whatever is at the other end. */
#pragma once

#include "base/system/descriptor.h"
#include "base/text/text.h"

struct output_file {
    struct descriptor descriptor;
    bool may_be_pipe;
};

/* Opens with the pid filled in. Returns a descriptor, or minus the error number. */
int output_open(const char *pattern, int flags);

/* 0 if the file could be opened when the time comes, or minus the error number. Leaves no empty file. */
int output_check(const char *pattern);

/* The file's descriptor, opened again if the program has closed it, or minus the error number. */
int output_descriptor(struct output_file *file, const char *pattern);
void output_after_fork(struct output_file *file, const char *pattern);

/* Waits for a slow reader, and raises no SIGPIPE. Returns 0, or minus the error number. */
int output_write(int descriptor, bool may_be_pipe, const char *bytes, size_t length);
bool output_may_be_pipe(int descriptor);
