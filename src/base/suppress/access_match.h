/* Whether memcheck would have given a bad access an entry's kind: Param, AddrN, Cond or ValueN. */
#pragma once

#include "base/suppress/suppression.h"

bool access_is_of_kind(const struct finding_view *finding, const struct suppression *entry);

/* How memcheck names a bad argument of a checked call that goes straight to the kernel. */
struct system_parameter {
    char calls[32], name[32];
    char function[8]; /* a pattern for libc's frame, if that is not named after the call */
};

/* NULL if there is none. `is_write` if the kernel writes there. */
const struct system_parameter *system_parameter_of(const char *call, bool is_write);

/* Whether memcheck meets what this checked call is given only in the kernel. */
bool call_is_system_call(const char *call);
