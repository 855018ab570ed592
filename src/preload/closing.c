#include "preload/closing.h"

#include "base/system/descriptor.h"
#include "base/system/process.h"
#include "base/system/sys.h"
#include "preload/exits.h"
#include "preload/next.h"
#include "report/standard_error.h"
#include "track/accesses/access.h"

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

/* A child of vfork has descriptors of its own, but its parent's memory. */
static bool is_own_stderr(int number)
{
    return number == STDERR_FILENO && !process_is_unannounced_child();
}

static void note_closed(int number)
{
    if (is_own_stderr(number))
        standard_error_give_up();
}

static void note_replaced(int number)
{
    if (is_own_stderr(number))
        standard_error_adopt();
    descriptors_note_change();
}

#define DUPLICATES(name, parameters, arguments)                                                              \
    INTERPOSE(int, own_##name, #name, parameters)                                                            \
    {                                                                                                        \
        int result = NOTED(NEXT(name) arguments);                                                            \
        note_replaced(result);                                                                               \
        return result;                                                                                       \
    }

DUPLICATES(dup2, (int from, int to), (from, to))
DUPLICATES(dup3, (int from, int to, int flags), (from, to, flags))

#define REOPENS(name)                                                                                        \
    INTERPOSE(FILE *, own_##name, #name, (const char *path, const char *mode, FILE *stream))                 \
    {                                                                                                        \
        access_check_string(#name, path);                                                                    \
        FILE *result = NOTED(NEXT(name)(path, mode, stream));                                                \
        note_replaced(result != NULL && result == stderr ? fileno(result) : -1);                             \
        return result;                                                                                       \
    }

REOPENS(freopen)
REOPENS(freopen64)

/* To the program, a spared descriptor seems closed already. */
static int unless_spared(int number)
{
    return descriptors_first_spared(number, number) < 0 ? number : -1;
}

INTERPOSE(int, own_close, "close", (int number))
{
    if (number == STDERR_FILENO)
        exits_note_stderr_closing(CALLER_REGISTERS);
    note_closed(number);
    return NOTED(NEXT(close)(unless_spared(number)));
}

INTERPOSE(int, own_fclose, "fclose", (FILE * stream))
{
    if (stream == stderr) {
        exits_note_stderr_closing(CALLER_REGISTERS);
        note_closed(stream->_fileno);
    }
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

INTERPOSE(int, own_close_range, "close_range", (unsigned first, unsigned last, int flags))
{
    if (!flags && first <= STDERR_FILENO && last >= STDERR_FILENO)
        note_closed(STDERR_FILENO);
    unsigned rest = flags ? first : close_up_to_spared(first, last);
    return rest > last && rest != first ? 0 : (int)NOTED(NEXT(syscall)(SYS_close_range, rest, last, flags));
}

INTERPOSE(void, own_closefrom, "closefrom", (int first))
{
    if (first <= STDERR_FILENO)
        note_closed(STDERR_FILENO);
    NOTED((NEXT_AS(own_closefrom, "closefrom")((int)close_up_to_spared(first < 0 ? 0 : first, INT_MAX)), 0));
}

long closing_system_call(long number, const long argument[6])
{
    if (number == SYS_close_range)
        return own_close_range(argument[0], argument[1], (int)argument[2]);
    if (number == SYS_close) {
        note_closed((int)argument[0]);
        return NOTED(NEXT(syscall)(SYS_close, unless_spared((int)argument[0])));
    }
    long result = NOTED(NEXT(syscall)(number, argument[0], argument[1], argument[2]));
    note_replaced((int)result);
    return result;
}
