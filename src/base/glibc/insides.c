#include "base/glibc/insides.h"

#include "base/text/slice.h"

#include <gnu/libc-version.h>
#include <stdio_ext.h>

/* Weak, so that the loader is not listed as needed. */
extern void *__libc_stack_end __attribute__((weak));

bool glibc_is_at_least(unsigned minor)
{
    struct slice version = slice_of(gnu_get_libc_version());
    uint64_t found;
    return !slice_take_prefix(&version, "2.") || (slice_take_number(&version, 10, &found) && found >= minor);
}

const uintptr_t *glibc_argument_count(void)
{
    return __libc_stack_end;
}

extern FILE *first_stream __asm__("_IO_list_all");

void glibc_purge_streams(void)
{
    for (FILE *stream = first_stream; stream; stream = stream->_chain)
        __fpurge(stream);
}
