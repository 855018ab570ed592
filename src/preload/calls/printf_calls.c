/* The checked printf family: the wrappers, and the buffer that a result is written to. */
#include "base/options/options.h"
#include "preload/calls/call_checks.h"
#include "preload/calls/printf_format.h"
#include "preload/next.h"
#include "track/pages/disarming.h"

#include <errno.h>
#include <stdarg.h>
#include <stdio.h>

static void check_written(const char *call_name, char *to, size_t most, int result)
{
    if (options.check_calls && result >= 0)
        (void)WRITES(to, smaller((size_t)result + 1, most));
    if (result >= 0)
        (void)HAS_SET(to, smaller((size_t)result + 1, most));
}

/* A wide result that does not fit is an error, which leaves unsaid how much was written. */
static void check_written_wide(const char *call_name, wchar_t *to, int result)
{
    if (options.check_calls && result >= 0)
        (void)WRITES(to, (size_t)result + 1);
}

/* The fortified snprintf aborts if it is promised more room than the compiler knows of. */
static void check_promise(const char *call_name, char *to, size_t promised, size_t bound)
{
    if (options.check_calls && promised > bound)
        (void)WRITES(to, promised);
}

/* The fortified sprintf aborts at its bound, before the check after it could say which packet it was. A
 * conversion of the program's own may mind being run twice. */
static void check_ahead(char *to, size_t bound, const char *format, va_list given)
{
    if (!options.check_calls || bound == SIZE_MAX || !slab_at((uintptr_t)to) || printf_is_extended())
        return;
    va_list list;
    va_copy(list, given);
    int saved_errno = errno;
    const char *const call_name = "sprintf";
    int length = NEXT(vsnprintf)(NULL, 0, format, list);
    if (length >= 0)
        (void)WRITES(to, (size_t)length + 1);
    errno = saved_errno;
    va_end(list);
}

/* Makes both the form that takes a va_list and the variadic one. Their last fixed parameter is `format`. */
#define FORMATS(shown, name, list_name, parameters, arguments, before, after)                                \
    static int call_##name(const char *call_name, WITHOUT_PARENTHESES parameters, va_list list)              \
    {                                                                                                        \
        typedef int list_function(WITHOUT_PARENTHESES parameters, va_list list);                             \
        HIDES_BYTES_ON_RETURN;                                                                               \
        printf_check_format(call_name, format, sizeof *format, list);                                        \
        before;                                                                                              \
        int result = NEXT_AS(list_function, #list_name)(WITHOUT_PARENTHESES arguments, list);                \
        pointer_checked_later = NULL;                                                                        \
        after;                                                                                               \
        return result;                                                                                       \
    }                                                                                                        \
    INTERPOSE(int, checked_##list_name, #list_name, (WITHOUT_PARENTHESES parameters, va_list list))          \
    {                                                                                                        \
        return call_##name("v" shown, WITHOUT_PARENTHESES arguments, list);                                  \
    }                                                                                                        \
    INTERPOSE(int, checked_##name, #name, (WITHOUT_PARENTHESES parameters, ...))                             \
    {                                                                                                        \
        va_list list;                                                                                        \
        va_start(list, format);                                                                              \
        int result = call_##name(shown, WITHOUT_PARENTHESES arguments, list);                                \
        va_end(list);                                                                                        \
        return result;                                                                                       \
    }

#define PRINTS(name, character)                                                                              \
    FORMATS(#name, name, v##name, (const character *format), (format), , )                                   \
    FORMATS(#name, __##name##_chk, __v##name##_chk, (int flag, const character *format), (flag, format), , )
#define PRINTS_TO(name, character, type)                                                                     \
    FORMATS(#name, name, v##name, (type to, const character *format), (to, format), , )                      \
    FORMATS(#name, __##name##_chk, __v##name##_chk, (type to, int flag, const character *format),            \
            (to, flag, format), , )

PRINTS(printf, char)
PRINTS(wprintf, wchar_t)
PRINTS_TO(fprintf, char, FILE *)
PRINTS_TO(fwprintf, wchar_t, FILE *)
PRINTS_TO(dprintf, char, int)
PRINTS_TO(asprintf, char, char **)

FORMATS("sprintf", sprintf, vsprintf, (char *to, const char *format), (to, format),
        pointer_checked_later = to, check_written(call_name, to, SIZE_MAX, result))
FORMATS("sprintf", __sprintf_chk, __vsprintf_chk, (char *to, int flag, size_t bound, const char *format),
        (to, flag, bound, format), (check_ahead(to, bound, format, list), pointer_checked_later = to),
        check_written(call_name, to, SIZE_MAX, result))
FORMATS("snprintf", snprintf, vsnprintf, (char *to, size_t n, const char *format), (to, n, format),
        pointer_checked_later = to, check_written(call_name, to, n, result))
FORMATS("snprintf", __snprintf_chk, __vsnprintf_chk,
        (char *to, size_t n, int flag, size_t bound, const char *format), (to, n, flag, bound, format),
        (check_promise(call_name, to, n, bound), pointer_checked_later = to),
        check_written(call_name, to, n, result))
FORMATS("swprintf", swprintf, vswprintf, (wchar_t * to, size_t n, const wchar_t *format), (to, n, format),
        pointer_checked_later = to, check_written_wide(call_name, to, result))
FORMATS("swprintf", __swprintf_chk, __vswprintf_chk,
        (wchar_t * to, size_t n, int flag, size_t bound, const wchar_t *format), (to, n, flag, bound, format),
        pointer_checked_later = to, check_written_wide(call_name, to, result))
