/* The calls by which a program closes or replaces descriptors, which may be ones that we write to. */
#include "base/system/descriptor.h"
#include "preload/exits.h"
#include "preload/next.h"

#include <stdio.h>
#include <unistd.h>

/* Noted on both sides, since another thread may look in between. */
#define CLOSES(type, name, parameters, arguments, closes_stderr)                                             \
    INTERPOSE(type, own_##name, #name, parameters)                                                           \
    {                                                                                                        \
        if (closes_stderr)                                                                                   \
            exits_note_stderr_closing(CALLER_REGISTERS);                                                     \
        descriptors_note_change();                                                                           \
        type result = NEXT_AS(own_##name, #name) arguments;                                                  \
        descriptors_note_change();                                                                           \
        return result;                                                                                       \
    }

CLOSES(int, close, (int number), (number), number == STDERR_FILENO)
CLOSES(int, fclose, (FILE * stream), (stream), stream == stderr)
CLOSES(int, close_range, (unsigned first, unsigned last, int flags), (first, last, flags), false)
CLOSES(int, dup2, (int from, int to), (from, to), false)
CLOSES(int, dup3, (int from, int to, int flags), (from, to, flags), false)
CLOSES(FILE *, freopen, (const char *path, const char *mode, FILE *stream), (path, mode, stream), false)
CLOSES(FILE *, freopen64, (const char *path, const char *mode, FILE *stream), (path, mode, stream), false)

INTERPOSE(void, own_closefrom, "closefrom", (int first))
{
    descriptors_note_change();
    NEXT_AS(own_closefrom, "closefrom")(first);
    descriptors_note_change();
}
