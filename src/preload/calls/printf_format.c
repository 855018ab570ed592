#include "preload/calls/printf_format.h"

#include "base/glibc/insides.h"
#include "base/options/options.h"
#include "preload/calls/call_checks.h"
#include "preload/next.h"

#include <limits.h>

/* A position in a narrow or a wide format. */
struct cursor {
    const char *at;
    size_t unit;
};

static wchar_t peek(struct cursor cursor, size_t ahead)
{
    return cursor.unit == 1 ? (wchar_t)(unsigned char)cursor.at[ahead] : ((const wchar_t *)cursor.at)[ahead];
}

/* Arguments count from 1. A format either numbers all of them, as in %2$.*1$s, or none. */
enum { NO_ARGUMENT = 0, MOST_NUMBERED = 64, NEXT_ARGUMENT = UINT16_MAX };

struct conversion {
    wchar_t letter;
    unsigned argument, width_argument, precision_argument;
    size_t precision;
    unsigned longs;
    bool is_long_double, is_wide;
};

enum role { UNKNOWN, FLAG, LENGTH, TAKES_WORD, TAKES_REAL, TAKES_LONG_REAL, TAKES_NOTHING };

static enum role role_of(wchar_t character)
{
    /* clang-format off */
    static const uint8_t roles[128] = {
        ['-'] = FLAG, ['+'] = FLAG, [' '] = FLAG, ['#'] = FLAG, ['\''] = FLAG, ['I'] = FLAG, ['h'] = FLAG,
        ['l'] = LENGTH, ['L'] = LENGTH, ['q'] = LENGTH, ['j'] = LENGTH, ['z'] = LENGTH, ['Z'] = LENGTH, ['t'] = LENGTH,
        ['d'] = TAKES_WORD, ['i'] = TAKES_WORD, ['u'] = TAKES_WORD, ['x'] = TAKES_WORD, ['X'] = TAKES_WORD,
        ['o'] = TAKES_WORD, ['c'] = TAKES_WORD, ['C'] = TAKES_WORD, ['p'] = TAKES_WORD, ['n'] = TAKES_WORD,
        ['s'] = TAKES_WORD, ['S'] = TAKES_WORD,
        ['f'] = TAKES_REAL, ['F'] = TAKES_REAL, ['e'] = TAKES_REAL, ['E'] = TAKES_REAL,
        ['g'] = TAKES_REAL, ['G'] = TAKES_REAL, ['a'] = TAKES_REAL, ['A'] = TAKES_REAL,
        ['%'] = TAKES_NOTHING, ['m'] = TAKES_NOTHING,
    };
    /* clang-format on */
    if (unlikely(character == 'b' || character == 'B'))
        return glibc_is_at_least(GLIBC_WITH_BINARY_FORMAT) ? TAKES_WORD : UNKNOWN;
    return (size_t)character < COUNT_OF(roles) ? roles[character] : UNKNOWN;
}

/* The letters that the program has given a meaning of its own, and the first ones of its own modifiers. */
static bool is_registered[UCHAR_MAX + 1], any_is_registered;

bool printf_is_extended(void)
{
    return load_relaxed(&any_is_registered);
}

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

static bool is_digit(wchar_t character)
{
    return character >= '0' && character <= '9';
}

/* If a number and a dollar sign follow the cursor, it moves on to that sign. */
static unsigned read_argument(struct cursor *cursor)
{
    size_t number = 0;
    size_t ahead = 1;
    for (; is_digit(peek(*cursor, ahead)); ahead++)
        number = smaller(number * 10 + (peek(*cursor, ahead) - '0'), MOST_NUMBERED + 1);
    if (!number || peek(*cursor, ahead) != '$')
        return NEXT_ARGUMENT;
    cursor->at += ahead * cursor->unit;
    return number;
}

static bool move_to_percent(struct cursor *cursor)
{
    cursor->at = cursor->unit == 1 ? NEXT(strchr)(cursor->at, '%')
                                   : (const char *)NEXT(wcschr)((const wchar_t *)cursor->at, '%');
    return cursor->at;
}

/* Moves past the next conversion. False at the format's end, and at one whose arguments are not known. */
static bool read_conversion(struct cursor *cursor, struct conversion *conversion)
{
    if (!move_to_percent(cursor))
        return false;
    *conversion = (struct conversion){
        .argument = read_argument(cursor), .precision = SIZE_MAX, .is_wide = cursor->unit > 1};
    for (bool in_precision = false;;) {
        cursor->at += cursor->unit;
        wchar_t now = peek(*cursor, 0);
        if (is_programs(now))
            return false;
        if (now == '.') {
            in_precision = true;
            conversion->precision = 0;
        } else if (is_digit(now)) {
            conversion->precision = in_precision ? conversion->precision * 10 + (now - '0') : SIZE_MAX;
        } else if (now == '*') {
            *(in_precision ? &conversion->precision_argument : &conversion->width_argument) =
                read_argument(cursor);
        } else if (role_of(now) == LENGTH) {
            conversion->longs++;
            conversion->is_long_double = now == 'L' || now == 'q' || conversion->longs > 1;
        } else if (role_of(now) != FLAG) {
            cursor->at += cursor->unit;
            conversion->letter = now;
            conversion->argument = role_of(now) == TAKES_NOTHING ? NO_ARGUMENT : conversion->argument;
            return role_of(now) != UNKNOWN;
        }
    }
}

static enum role role_of_argument(const struct conversion *conversion)
{
    enum role role = role_of(conversion->letter);
    return role == TAKES_REAL && conversion->is_long_double ? TAKES_LONG_REAL : role;
}

union argument {
    uint64_t word;
    double real;
};

static union argument take_argument(va_list *list, enum role role)
{
    union argument argument = {0};
    if (role == TAKES_WORD)
        argument.word = va_arg(*list, uint64_t);
    else if (role == TAKES_REAL)
        argument.real = va_arg(*list, double);
    else if (role == TAKES_LONG_REAL)
        (void)va_arg(*list, long double);
    return argument;
}

static void set_precision(struct conversion *conversion, union argument given)
{
    conversion->precision = (int)given.word >= 0 ? (unsigned)given.word : SIZE_MAX;
}

static void check_argument(const char *call_name, const struct conversion *conversion,
                           union argument argument)
{
    wchar_t letter = conversion->letter;
    size_t precision = conversion->precision;
    if (letter == 's' && !conversion->longs) {
        const char *string = (const char *)argument.word;
        (void)READS_STRING(string, precision);
    } else if (letter == 's' || letter == 'S') {
        /* In a narrow format a precision counts bytes of output, which only says that the first is read. */
        const wchar_t *string = (const wchar_t *)argument.word;
        (void)READS_STRING(string,
                           conversion->is_wide || precision == SIZE_MAX ? precision : smaller(precision, 1));
    } else if (role_of_argument(conversion) == TAKES_WORD) {
        (void)USES(value, argument.word,
                   conversion->longs || letter == 'p' || letter == 'n' ? sizeof(long) : sizeof(int), letter);
    } else if (role_of_argument(conversion) == TAKES_REAL) {
        (void)USES(real, argument.real);
    }
}

/* False if the format is not understood to its end. */
static bool read_roles(struct cursor cursor, uint8_t roles[MOST_NUMBERED + 1])
{
    for (struct conversion conversion; read_conversion(&cursor, &conversion);) {
        if (larger(conversion.argument, larger(conversion.width_argument, conversion.precision_argument)) >
            MOST_NUMBERED)
            return false;
        roles[conversion.width_argument] = roles[conversion.precision_argument] = TAKES_WORD;
        roles[conversion.argument] = role_of_argument(&conversion);
    }
    return !cursor.at;
}

/* False if an earlier argument is left out, so that its type is not known. */
static bool find_argument(va_list given, const uint8_t *roles, unsigned number, union argument *argument)
{
    va_list list;
    va_copy(list, given);
    unsigned next = 1;
    for (; next <= number && roles[next] != UNKNOWN; next++)
        *argument = take_argument(&list, roles[next]);
    va_end(list);
    return next > number;
}

static NOINLINE void check_numbered(const char *call_name, struct cursor cursor, va_list given)
{
    uint8_t roles[MOST_NUMBERED + 1] = {UNKNOWN};
    if (!read_roles(cursor, roles))
        return;
    for (struct conversion conversion; read_conversion(&cursor, &conversion);) {
        union argument precision = {0};
        union argument argument = {0};
        if (!find_argument(given, roles, conversion.precision_argument, &precision) ||
            !find_argument(given, roles, conversion.argument, &argument))
            continue;
        if (conversion.precision_argument)
            set_precision(&conversion, precision);
        check_argument(call_name, &conversion, argument);
    }
}

static bool is_numbered(unsigned argument)
{
    return argument != NO_ARGUMENT && argument != NEXT_ARGUMENT;
}

void printf_check_format(const char *call_name, const void *format, size_t unit, va_list given)
{
    const char *narrow = format;
    const wchar_t *wide = format;
    if (!options.check_calls || !format ||
        !(unit == 1
              ? READS_STRING(narrow, SIZE_MAX) && (options.check_uninitialised || NEXT(strchr)(narrow, 's'))
              : READS_STRING(wide, SIZE_MAX)))
        return;
    va_list list;
    va_copy(list, given);
    struct cursor cursor = {format, unit};
    for (struct conversion conversion; read_conversion(&cursor, &conversion);) {
        if (is_numbered(conversion.argument) || is_numbered(conversion.width_argument) ||
            is_numbered(conversion.precision_argument)) {
            check_numbered(call_name, (struct cursor){format, unit}, given);
            break;
        }
        if (conversion.width_argument)
            take_argument(&list, TAKES_WORD);
        if (conversion.precision_argument)
            set_precision(&conversion, take_argument(&list, TAKES_WORD));
        check_argument(call_name, &conversion, take_argument(&list, role_of_argument(&conversion)));
    }
    va_end(list);
}
