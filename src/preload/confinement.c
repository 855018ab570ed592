/* The calls by which a program gives up rights. Our files are opened first, and its seccomp filters noted. */
#include "base/options/options.h"
#include "base/system/descriptor.h"
#include "base/system/lock.h"
#include "base/system/process.h"
#include "base/system/seccomp.h"
#include "control/server.h"
#include "preload/calls/raw_calls.h"
#include "preload/closing.h"
#include "preload/exits.h"
#include "preload/masks.h"
#include "preload/next.h"
#include "preload/start.h"
#include "report/log.h"
#include "stack/symbols.h"
#include "track/accesses/access.h"

#include <linux/seccomp.h>
#include <stdarg.h>
#include <sys/prctl.h>
#include <sys/single_threaded.h>
#include <sys/syscall.h>
#include <unistd.h>

static bool prepare(void)
{
    bool applies = start_is_tracking() && !locks_held && !process_is_unannounced_child();
    if (applies) {
        log_open_files();
        descriptors_become_irreplaceable();
    }
    return applies;
}

#define GIVES_UP_RIGHTS(name, parameters, arguments)                                                         \
    INTERPOSE(int, own_##name, #name, parameters)                                                            \
    {                                                                                                        \
        prepare();                                                                                           \
        return NEXT(name) arguments;                                                                         \
    }

GIVES_UP_RIGHTS(setuid, (uid_t user), (user))
GIVES_UP_RIGHTS(seteuid, (uid_t user), (user))
GIVES_UP_RIGHTS(setreuid, (uid_t real, uid_t effective), (real, effective))
GIVES_UP_RIGHTS(setresuid, (uid_t real, uid_t effective, uid_t saved), (real, effective, saved))

INTERPOSE(int, own_chroot, "chroot", (const char *path))
{
    access_check_string("chroot", path);
    if (prepare()) {
        process_executable();
        symbols_start_early();
        if (options_are_for_gate())
            descriptors_keep_proc();
    }
    return NEXT(chroot)(path);
}

INTERPOSE(int, own_capset, "capset", (void *header, const void *rights))
{
    int result = NEXT_AS(own_capset, "capset")(header, rights);
    if (result == 0)
        server_renew();
    return result;
}

static bool installs_filter(long number, const long argument[])
{
    return number == SYS_seccomp ? (unsigned)argument[0] <= SECCOMP_SET_MODE_FILTER
                                 : number == SYS_prctl && (int)argument[0] == PR_SET_SECCOMP;
}

static void note_filter(long number, const long argument[])
{
    bool is_strict = number == SYS_seccomp ? (unsigned)argument[0] == SECCOMP_SET_MODE_STRICT
                                           : (int)argument[1] == SECCOMP_MODE_STRICT;
    seccomp_add_filter(is_strict ? NULL : (const struct sock_fprog *)argument[2]);
}

static bool may_close(long number)
{
#ifdef SYS_dup2
    if (number == SYS_dup2)
        return true;
#endif
    return number == SYS_close || number == SYS_dup3;
}

static long close_by_number(long number, const long argument[])
{
    descriptors_note_change();
    closing_note_closed(number == SYS_close ? (int)argument[0] : -1);
    long result = NEXT(syscall)(number, argument[0], argument[1], argument[2]);
    closing_note_replaced(number == SYS_close ? -1 : (int)result);
    return result;
}

/* Like libc's own, these two pass on as many arguments as the call can have. */
static void take_arguments(va_list list, long *argument, int count)
{
    for (int i = 0; i < count; i++)
        argument[i] = va_arg(list, long);
}

INTERPOSE(int, own_prctl, "prctl", (int option, ...))
{
    long argument[5] = {option};
    va_list list;
    va_start(list, option);
    take_arguments(list, argument + 1, 4);
    va_end(list);
    bool matters = installs_filter(SYS_prctl, argument) && prepare();
    int result = NEXT(prctl)(option, argument[1], argument[2], argument[3], argument[4]);
    if (matters && result >= 0)
        note_filter(SYS_prctl, argument);
    return result;
}

INTERPOSE(long, own_syscall, "syscall", (long number, ...))
{
    long argument[6];
    va_list list;
    va_start(list, number);
    take_arguments(list, argument, 6);
    va_end(list);
    if (unlikely(number == SYS_exit_group || (number == SYS_exit && __libc_single_threaded)))
        argument[0] = exits_suddenly((int)argument[0], "_exit", CALLER_REGISTERS);
    if (unlikely(number == SYS_execve))
        return exits_exec((const char *)argument[0], (char *const *)argument[1], (char *const *)argument[2]);
    if (unlikely(number == SYS_close_range))
        return closing_range(argument[0], argument[1], (int)argument[2]);
    if (unlikely(may_close(number)))
        return close_by_number(number, argument);
    if (unlikely(number == SYS_rt_sigprocmask))
        return masks_system_call(argument);
    if (unlikely(number == SYS_capset))
        return own_capset((void *)argument[0], (const void *)argument[1]);
    if (likely(!installs_filter(number, argument) || !prepare()))
        return raw_call_checked(number, argument);
    long result = NEXT(syscall)(number, argument[0], argument[1], argument[2], argument[3], argument[4]);
    if (result >= 0)
        note_filter(number, argument);
    return result;
}
