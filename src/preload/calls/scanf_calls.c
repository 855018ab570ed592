/* The scanf family: the string that is scanned, and the narrow values that are stored. */
#include "base/options/options.h"
#include "preload/calls/call_checks.h"
#include "preload/next.h"

#include <stdarg.h>
#include <stdio.h>

static size_t read_number(const char **at)
{
    size_t number = 0;
    for (; **at >= '0' && **at <= '9'; ++*at)
        number = number * 10 + (**at - '0');
    return number;
}

/* Every argument is a pointer. They count from 1. */
static char *argument_at(va_list given, size_t number)
{
    va_list list;
    va_copy(list, given);
    char *argument = NULL;
    while (number--)
        argument = va_arg(list, char *);
    va_end(list);
    return argument;
}

/* A stored byte can equal the fill that it replaces. Only the first `stored` arguments were written. */
static void note_stored(const char *at, va_list given, int stored, bool a_allocates)
{
    for (size_t next = 1; stored > 0 && (at = NEXT(strchr)(at, '%')); at++) {
        const char *start = ++at;
        size_t number = read_number(&at);
        if (*at != '$')
            number = 0;
        at = number ? at + 1 : start;
        bool is_skipped = false, is_wide = false;
        for (; *at == '*' || *at == '\'' || *at == 'I'; at++)
            is_skipped |= *at == '*';
        size_t width = read_number(&at), halves = 0;
        for (; *at && NEXT(strchr)("hlLqjztm", *at); at++) {
            halves += *at == 'h';
            is_wide |= *at != 'h';
        }
        if (a_allocates && *at == 'a' && (at[1] == 's' || at[1] == 'S' || at[1] == '[')) {
            is_wide = true;
            at++;
        }
        char letter = *at;
        if (letter == '[') {
            at += at[1] == '^' ? 2 : 1;
            at = *at ? NEXT(strchr)(at + 1, ']') : NULL;
        }
        if (!at || !letter || !NEXT(strchr)("%diouxXbncs[CSpaAeEfFgG", letter))
            return;
        if (is_skipped || letter == '%')
            continue;
        char *to = argument_at(given, number ? number : next++);
        stored -= letter != 'n';
        if (is_wide)
            continue;
        if (letter == 's' || letter == '[')
            (void)HAS_SET(to, NEXT(strlen)(to) + 1);
        else if (letter == 'c')
            (void)HAS_SET(to, width <= packet_room_at((uintptr_t)to) ? larger(width, 1) : 1);
        else if (halves)
            (void)HAS_SET(to, halves == 1 ? sizeof(short) : 1);
    }
}

/* Makes both the form that takes a va_list and the variadic one. Before glibc 2.38, a library may stand in
 * for only some of the C23 forms. */
#define SCANS(prefix, name, parameters, arguments, checks)                                                   \
    static int call_##prefix##name(const char *call_name, WITHOUT_PARENTHESES parameters, va_list list)      \
    {                                                                                                        \
        typedef int list_function(WITHOUT_PARENTHESES parameters, va_list list);                             \
        list_function *next =                                                                                \
            NEXT_AS(list_function, #prefix "v" #name) ?: NEXT_AS(list_function, "__isoc99_v" #name);         \
        HIDES_BYTES_ON_RETURN;                                                                               \
        (void)call_name;                                                                                     \
        if (options.check_calls)                                                                             \
            (void)(checks);                                                                                  \
        va_list given;                                                                                       \
        va_copy(given, list);                                                                                \
        int result = next(WITHOUT_PARENTHESES arguments, list);                                              \
        if (options.check_uninitialised)                                                                     \
            note_stored(format, given, result, !*#prefix);                                                   \
        va_end(given);                                                                                       \
        return result;                                                                                       \
    }                                                                                                        \
    INTERPOSE(int, checked_##prefix##v##name, #prefix "v" #name,                                             \
              (WITHOUT_PARENTHESES parameters, va_list list))                                                \
    {                                                                                                        \
        return call_##prefix##name("v" #name, WITHOUT_PARENTHESES arguments, list);                          \
    }                                                                                                        \
    INTERPOSE(int, checked_##prefix##name, #prefix #name, (WITHOUT_PARENTHESES parameters, ...))             \
    {                                                                                                        \
        va_list list;                                                                                        \
        va_start(list, format);                                                                              \
        int result = call_##prefix##name(#name, WITHOUT_PARENTHESES arguments, list);                        \
        va_end(list);                                                                                        \
        return result;                                                                                       \
    }

/* glibc measures the whole string before it scans any of it. */
#define FAMILY(prefix)                                                                                       \
    SCANS(prefix, scanf, (const char *format), (format), true)                                               \
    SCANS(prefix, fscanf, (FILE * file, const char *format), (file, format), true)                           \
    SCANS(prefix, sscanf, (const char *s, const char *format), (s, format), READS_STRING(s, SIZE_MAX))

FAMILY()
FAMILY(__isoc99_)
FAMILY(__isoc23_)
