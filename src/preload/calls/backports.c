#include "preload/calls/backports.h"

#include "base/glibc/insides.h"
#include "preload/calls/observed.h"

#include <string.h>
#include <wchar.h>

#define BOUNDED_COPIES(character, copy, append, length_of)                                                   \
    static size_t copy(character *to, const character *from, size_t n)                                       \
    {                                                                                                        \
        size_t length = length_of(from, PTRDIFF_MAX / sizeof *from);                                         \
        if (n) {                                                                                             \
            memmove(to, from, smaller(length, n - 1) * sizeof *to);                                          \
            to[smaller(length, n - 1)] = 0;                                                                  \
        }                                                                                                    \
        return length;                                                                                       \
    }                                                                                                        \
    static size_t append(character *to, const character *from, size_t n)                                     \
    {                                                                                                        \
        size_t used = length_of(to, n);                                                                      \
        return used + copy(to + used, from, n - used);                                                       \
    }

BOUNDED_COPIES(char, copy_narrow, append_narrow, strnlen)
BOUNDED_COPIES(wchar_t, copy_wide, append_wide, wcsnlen)

/* Not by strcmp, which may be the very function that is sought. */
static bool is_named(const char *name, const char *wanted)
{
    return hash_string(0, name) == hash_string(0, wanted);
}

static bool glibc_has(const char *name)
{
    return glibc_is_at_least(is_named(name, "memset_explicit") ? GLIBC_WITH_MEMSET_EXPLICIT
                                                               : GLIBC_WITH_STRLCPY);
}

any_function *next_or_backport(const char *name)
{
    const struct {
        const char *name;
        any_function *function;
    } backports[] = {{"strlcpy", (any_function *)copy_narrow},
                     {"strlcat", (any_function *)append_narrow},
                     {"wcslcpy", (any_function *)copy_wide},
                     {"wcslcat", (any_function *)append_wide},
                     {"memset_explicit", (any_function *)memset}};
    /* Another library's definition could be unloaded later. */
    for (size_t i = 0; i < COUNT_OF(backports); i++)
        if (is_named(name, backports[i].name) && !glibc_has(name))
            return backports[i].function;
    return (any_function *)observed_or_next(name);
}
