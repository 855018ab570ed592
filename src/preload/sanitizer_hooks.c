/* LeakSanitizer's interface. Programs and libraries call these where they find them defined. */
#include "base/system/lock.h"
#include "preload/next.h"
#include "preload/route.h"
#include "preload/start.h"
#include "track/exit/leak_hooks.h"

#include <errno.h>
#include <stdlib.h>

/* A program that is not tracked may have the real sanitizer behind us. */
#define HOOK(name, parameters, arguments, action)                                                            \
    INTERPOSE(void, own_##name, "__lsan_" #name, parameters)                                                 \
    {                                                                                                        \
        int saved_errno = errno;                                                                             \
        if (!start_heap()) {                                                                                 \
            __typeof__(own_##name) *next = NEXT_AS(own_##name, "__lsan_" #name);                             \
            if (next)                                                                                        \
                next arguments;                                                                              \
        } else if (!locks_held) {                                                                            \
            action;                                                                                          \
        }                                                                                                    \
        errno = saved_errno;                                                                                 \
    }

static void exit_unless_zero(int status)
{
    if (status)
        exit(status);
}

HOOK(ignore_object, (const void *object), (object), leak_hooks_ignore(object))
HOOK(disable, (void), (), leak_hooks_root_new_packets(1))
HOOK(enable, (void), (), leak_hooks_root_new_packets(-1))
HOOK(register_root_region, (const void *begin, size_t size), (begin, size), leak_hooks_add_region(begin))
HOOK(unregister_root_region, (const void *begin, size_t size), (begin, size), leak_hooks_remove_region(begin))

HOOK(do_leak_check, (void), (),
     exit_unless_zero(leak_hooks_check_for_good(CALL_NAMED("__lsan_do_leak_check"))))

INTERPOSE(int, own_recoverable_check, "__lsan_do_recoverable_leak_check", (void))
{
    if (start_heap())
        return !locks_held && leak_hooks_check(CALL_NAMED("__lsan_do_recoverable_leak_check"));
    __typeof__(own_recoverable_check) *next =
        NEXT_AS(own_recoverable_check, "__lsan_do_recoverable_leak_check");
    return next ? next() : 0;
}
