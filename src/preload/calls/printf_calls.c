/* The checked printf family: the strings that a format reads, and the buffer that it is written to. */
#include "base/options/options.h"
#include "preload/calls/call_checks.h"
#include "preload/next.h"
#include "track/pages/disarming.h"

#include <errno.h>
#include <limits.h>
#include <stdarg.h>
#include <stdio.h>

/* A position in a narrow or a wide format. */
struct cursor {
    const char *at;
    size_t unit;
};

static wchar_t peek(struct cursor cursor, size_t ahead)
{
    return cursor.unit == 1 ? (wchar_t)(unsigned char)cursor.at[ahead] : ((const wchar_t *)cursor.at)[ahead];
}

struct conversion {
    size_t precision;
    unsigned longs;
    bool is_long_double, is_wide;
};

enum role { UNKNOWN, FLAG, LENGTH, TAKES_WORD, TAKES_REAL, TAKES_NOTHING };

static enum role role_of(wchar_t character)
{
    /* clang-format off */
    static const uint8_t roles[128] = {
        ['-'] = FLAG, ['+'] = FLAG, [' '] = FLAG, ['#'] = FLAG, ['\''] = FLAG, ['I'] = FLAG, ['h'] = FLAG,
        ['l'] = LENGTH, ['L'] = LENGTH, ['q'] = LENGTH, ['j'] = LENGTH, ['z'] = LENGTH, ['Z'] = LENGTH, ['t'] = LENGTH,
        ['d'] = TAKES_WORD, ['i'] = TAKES_WORD, ['u'] = TAKES_WORD, ['x'] = TAKES_WORD, ['X'] = TAKES_WORD,
        ['o'] = TAKES_WORD, ['c'] = TAKES_WORD, ['C'] = TAKES_WORD, ['p'] = TAKES_WORD, ['n'] = TAKES_WORD,
        ['f'] = TAKES_REAL, ['F'] = TAKES_REAL, ['e'] = TAKES_REAL, ['E'] = TAKES_REAL,
        ['g'] = TAKES_REAL, ['G'] = TAKES_REAL, ['a'] = TAKES_REAL, ['A'] = TAKES_REAL,
        ['%'] = TAKES_NOTHING, ['m'] = TAKES_NOTHING,
    };
    /* clang-format on */
    return (size_t)character < COUNT_OF(roles) ? roles[character] : UNKNOWN;
}

/* The letters that the program has given a meaning of its own, and the first ones of its own modifiers. */
static bool is_registered[UCHAR_MAX + 1], any_is_registered;

static bool is_programs(wchar_t character)
{
    return unlikely(load_relaxed(&any_is_registered)) && (size_t)character <= UCHAR_MAX &&
           load_relaxed(&is_registered[character]);
}

#define REGISTERS(name, parameters, arguments, character)                                                    \
    INTERPOSE(int, own_##name, #name, parameters)                                                            \
    {                                                                                                        \
        store_relaxed(&is_registered[(unsigned char)(character)], true);                                     \
        store_relaxed(&any_is_registered, true);                                                             \
        return NEXT_AS(own_##name, #name) arguments;                                                         \
    }

REGISTERS(register_printf_specifier, (int letter, void *print, void *describe), (letter, print, describe),
          letter)
REGISTERS(register_printf_function, (int letter, void *print, void *describe), (letter, print, describe),
          letter)
REGISTERS(register_printf_modifier, (const wchar_t *modifier), (modifier), *modifier)

/* Moves to the conversion's letter, taking the arguments that its stars stand for. */
static wchar_t read_conversion(struct cursor *cursor, va_list *list, struct conversion *conversion)
{
    *conversion = (struct conversion){.precision = SIZE_MAX, .is_wide = cursor->unit > 1};
    for (bool in_precision = false;; cursor->at += cursor->unit) {
        wchar_t now = peek(*cursor, 0);
        if (is_programs(now))
            return 0;
        if (now == '.') {
            in_precision = true;
            conversion->precision = 0;
        } else if (now >= '0' && now <= '9') {
            conversion->precision = in_precision ? conversion->precision * 10 + (now - '0') : SIZE_MAX;
        } else if (now == '*' && (peek(*cursor, 1) < '0' || peek(*cursor, 1) > '9')) {
            int given = va_arg(*list, int);
            conversion->precision = in_precision && given >= 0 ? (size_t)given : SIZE_MAX;
        } else if (role_of(now) == LENGTH) {
            conversion->longs++;
            conversion->is_long_double = now == 'L' || now == 'q' || conversion->longs > 1;
        } else if (role_of(now) != FLAG) {
            return now;
        }
    }
}

/* False at anything whose argument is not known: numbered arguments, or a conversion of the program's own. */
static bool check_argument(const char *call_name, wchar_t letter, struct conversion conversion, va_list *list)
{
    if (letter == 's' && !conversion.longs) {
        const char *string = va_arg(*list, const char *);
        (void)READS_STRING(string, conversion.precision);
    } else if (letter == 's' || letter == 'S') {
        /* In a narrow format a precision counts bytes of output, which only says that the first is read. */
        const wchar_t *string = va_arg(*list, const wchar_t *);
        (void)READS_STRING(string, conversion.is_wide || conversion.precision == SIZE_MAX
                                       ? conversion.precision
                                       : smaller(conversion.precision, 1));
    } else if (role_of(letter) == TAKES_WORD) {
        uint64_t value = va_arg(*list, long);
        (void)USES(value, value,
                   conversion.longs || letter == 'p' || letter == 'n' ? sizeof(long) : sizeof(int), letter);
    } else if (role_of(letter) == TAKES_REAL && conversion.is_long_double) {
        (void)va_arg(*list, long double);
    } else if (role_of(letter) == TAKES_REAL) {
        double value = va_arg(*list, double);
        (void)USES(real, value);
    } else {
        return role_of(letter) == TAKES_NOTHING;
    }
    return true;
}

static bool move_to_percent(struct cursor *cursor)
{
    cursor->at = cursor->unit == 1 ? NEXT(strchr)(cursor->at, '%')
                                   : (const char *)NEXT(wcschr)((const wchar_t *)cursor->at, '%');
    return cursor->at;
}

static void check_format(const char *call_name, struct cursor cursor, va_list given)
{
    const wchar_t *wide = (const wchar_t *)cursor.at;
    if (!options.check_calls || !cursor.at ||
        !(cursor.unit == 1 ? READS_STRING(cursor.at, SIZE_MAX) &&
                                 (options.check_uninitialised || NEXT(strchr)(cursor.at, 's'))
                           : READS_STRING(wide, SIZE_MAX)))
        return;
    va_list list;
    va_copy(list, given);
    for (; move_to_percent(&cursor); cursor.at += cursor.unit) {
        struct conversion conversion;
        cursor.at += cursor.unit;
        wchar_t letter = read_conversion(&cursor, &list, &conversion);
        if (!check_argument(call_name, letter, conversion, &list))
            break;
    }
    va_end(list);
}

static void check_written(const char *call_name, char *to, size_t most, int result)
{
    if (options.check_calls && result >= 0)
        (void)WRITES(to, smaller((size_t)result + 1, most));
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
    if (!options.check_calls || bound == SIZE_MAX || !slab_at((uintptr_t)to) ||
        load_relaxed(&any_is_registered))
        return;
    va_list list;
    va_copy(list, given);
    int saved_errno = errno;
    check_written("sprintf", to, SIZE_MAX, NEXT(vsnprintf)(NULL, 0, format, list));
    errno = saved_errno;
    va_end(list);
}

/* Makes both the form that takes a va_list and the variadic one. Their last fixed parameter is `format`. */
#define FORMATS(shown, name, list_name, parameters, arguments, before, after)                                \
    static int call_##name(const char *call_name, WITHOUT_PARENTHESES parameters, va_list list)              \
    {                                                                                                        \
        typedef int list_function(WITHOUT_PARENTHESES parameters, va_list list);                             \
        HIDES_BYTES_ON_RETURN;                                                                               \
        check_format(call_name, (struct cursor){(const char *)format, sizeof *format}, list);                \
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
