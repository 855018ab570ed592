/* The program's seccomp filters. A filter written for the program may kill it for a system call that only
 * this library makes, so each of our calls is tried against a copy first. */
#pragma once

#include <linux/filter.h>
#include <stdbool.h>

/* NULL stands for strict mode. */
void seccomp_add_filter(const struct sock_fprog *filter);
bool seccomp_allows(long number, const long argument[6]);
bool seccomp_active(void);

/* Whether there may be a filter that we have no copy of. */
bool seccomp_is_inherited(void);
