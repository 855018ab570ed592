/* The calls by which a program closes or replaces descriptors, which may be ones that we write to. */
#include "preload/closing.h"
#include "base/system/descriptor.h"
#include "base/system/sys.h"
#include "preload/exits.h"
#include "preload/next.h"
#include "track/faults/access.h"

#include <limits.h>
#include <stdio.h>
#include <unistd.h>

/* Noted on both sides, since another thread may look in between. */
#define NOTED(closing)                                                                                       \
    ({                                                                                                       \
        descriptors_note_change();                                                                           \
        __auto_type result_ = closing;                                                                       \
        descriptors_note_change();                                                                           \
        result_;                                                                                             \
    })

#define REPLACES(type, name, parameters, arguments, path)                                                    \
    INTERPOSE(type, own_##name, #name, parameters)                                                           \
    {                                                                                                        \
        access_check_string(#name, path);                                                                    \
        return NOTED(NEXT_AS(own_##name, #name) arguments);                                                  \
    }

REPLACES(int, dup2, (int from, int to), (from, to), NULL)
REPLACES(int, dup3, (int from, int to, int flags), (from, to, flags), NULL)
REPLACES(FILE *, freopen, (const char *path, const char *mode, FILE *stream), (path, mode, stream), path)
REPLACES(FILE *, freopen64, (const char *path, const char *mode, FILE *stream), (path, mode, stream), path)

INTERPOSE(int, own_close, "close", (int number))
{
    if (number == STDERR_FILENO)
        exits_note_stderr_closing(CALLER_REGISTERS);
    return NOTED(NEXT(close)(descriptors_first_spared(number, number) < 0 ? number : -1));
}

INTERPOSE(int, own_fclose, "fclose", (FILE * stream))
{
    if (stream == stderr)
        exits_note_stderr_closing(CALLER_REGISTERS);
    return NOTED(NEXT(fclose)(stream));
}

/* Closes what lies between the spared descriptors, and returns the number after the last of them. */
static unsigned close_up_to_spared(unsigned first, unsigned last)
{
    for (int spared; (spared = descriptors_first_spared(first, last)) >= 0; first++)
        for (; first < (unsigned)spared; first++)
            sys_close((int)first);
    return first;
}

int closing_range(unsigned first, unsigned last, int flags)
{
    unsigned rest = flags ? first : close_up_to_spared(first, last);
    return rest > last && rest != first ? 0 : (int)NOTED(NEXT(syscall)(SYS_close_range, rest, last, flags));
}

INTERPOSE(int, own_close_range, "close_range", (unsigned first, unsigned last, int flags))
{
    return closing_range(first, last, flags);
}

INTERPOSE(void, own_closefrom, "closefrom", (int first))
{
    NOTED((NEXT_AS(own_closefrom, "closefrom")((int)close_up_to_spared(first < 0 ? 0 : first, INT_MAX)), 0));
}
