/* The limit on a line of a file that a user gives to a command. Without one, /dev/zero would use up
 * memory. */
#pragma once

#include "base/compiler.h"
#include "cli/common/messages.h"

/* The longest that ckalloc writes has three stacks of 64 frames, each with 32 inlined functions. */
#define LONGEST_LINE (64 * MIB)

static inline void refuse_long_line(size_t length, const char *file_name)
{
    if (length > LONGEST_LINE)
        fail(STATUS_TROUBLE, "%s: a line may have at most %zu MiB", file_name, (size_t)(LONGEST_LINE / MIB));
}
