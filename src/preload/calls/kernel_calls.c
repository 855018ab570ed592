/* Makes a wrapper of each row of kernel_calls.def. */
#include "preload/calls/call_checks.h"
#include "preload/next.h"
#include "track/traps/fence_lifting.h"

#include <errno.h>

enum { MOST_ARGUMENTS = 6, STAYS_LIFTED = 1 << MOST_ARGUMENTS };

struct row {
    const char *name;
    unsigned char filled;
};

static NOINLINE long call_with_fences_lifted(const struct row *row, any_call *next,
                                             long argument[MOST_ARGUMENTS])
{
    if (!next) {
        errno = ENOSYS;
        return -1;
    }
    unsigned lifted = 0;
    for (int i = 0; i < MOST_ARGUMENTS; i++)
        if (row->filled >> i & 1)
            lifted |= fence_lift((void *)argument[i], SIZE_MAX) << i;
    long result = next(argument[0], argument[1], argument[2], argument[3], argument[4], argument[5]);
    for (int i = 0; i < MOST_ARGUMENTS && !(row->filled & STAYS_LIFTED); i++)
        if (lifted >> i & 1)
            fence_lower((void *)argument[i], SIZE_MAX, row->name);
    return result;
}

#define AT(position) (1 << ((position)-1))
#define EACH_ARGUMENT(action, name, chosen)                                                                  \
    action(name, (chosen)&AT(1), a) action(name, (chosen)&AT(2), b) action(name, (chosen)&AT(3), c)          \
        action(name, (chosen)&AT(4), d) action(name, (chosen)&AT(5), e)
#define CHECK_STRING(name, is_chosen, argument)                                                              \
    if (is_chosen)                                                                                           \
        check_path(name, (const char *)(argument));
#define LIFT_FENCE(name, is_chosen, argument)                                                                \
    if ((is_chosen) && fence_may_be_near((void *)(argument)))                                                \
        fence_lift((void *)(argument), SIZE_MAX);

/* Without WATCH or PAGES each ends in a jump, so that no frame of ours is in the stacks below it. */
#define CALL(name, strings, filled)                                                                          \
    INTERPOSE(long, own_##name, #name, (long a, long b, long c, long d, long e, long f))                     \
    {                                                                                                        \
        static const struct row row = {#name, filled};                                                       \
        EACH_ARGUMENT(CHECK_STRING, #name, strings)                                                          \
        any_call *next = NEXT_AS(any_call, #name);                                                           \
        if (likely(next && !options_ask_for_traps())) {                                                      \
            EACH_ARGUMENT(LIFT_FENCE, #name, filled)                                                         \
            return next(a, b, c, d, e, f);                                                                   \
        }                                                                                                    \
        return call_with_fences_lifted(&row, next, (long[]){a, b, c, d, e, f});                              \
    }
#define KERNEL_WRITES(name, filled) CALL(name, 0, filled)
#define READS_STRINGS(name, strings) CALL(name, strings, 0)

#include "preload/calls/kernel_calls.def"
