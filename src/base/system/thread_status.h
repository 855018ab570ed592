/* The kernel's status file of a thread of this process. */
#pragma once

#include "base/text/slice.h"
#include "base/text/text.h"

/* An `id` of 0 is the calling thread. False if the thread is gone, or there is no /proc. */
bool thread_status_read(int id, struct text *status);

/* Empty, or 0, if there is no such field. */
struct slice thread_status_field(const struct text *status, const char *name);
uint64_t thread_status_number(const struct text *status, const char *name, unsigned base);
