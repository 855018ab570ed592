#include "preload/confinement.h"

#include "base/options/options.h"
#include "base/system/descriptor.h"
#include "base/system/lock.h"
#include "base/system/process.h"
#include "base/system/seccomp.h"
#include "control/server.h"
#include "preload/calls/raw_calls.h"
#include "preload/next.h"
#include "preload/start.h"
#include "report/log.h"
#include "stack/symbols.h"
#include "track/accesses/access.h"

#include <linux/seccomp.h>
#include <stdarg.h>
#include <sys/prctl.h>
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

/* Like libc's own, this passes on as many arguments as the call can have. */
INTERPOSE(int, own_prctl, "prctl", (int option, ...))
{
    long argument[5] = {option};
    va_list list;
    va_start(list, option);
    for (size_t i = 1; i < COUNT_OF(argument); i++)
        argument[i] = va_arg(list, long);
    va_end(list);
    bool matters = installs_filter(SYS_prctl, argument) && prepare();
    int result = NEXT(prctl)(option, argument[1], argument[2], argument[3], argument[4]);
    if (matters && result >= 0)
        note_filter(SYS_prctl, argument);
    return result;
}

long confinement_system_call(long number, const long argument[6])
{
    if (number == SYS_capset)
        return own_capset((void *)argument[0], (const void *)argument[1]);
    if (!installs_filter(number, argument) || !prepare())
        return raw_call_checked(number, argument);
    long result = NEXT(syscall)(number, argument[0], argument[1], argument[2], argument[3], argument[4]);
    if (result >= 0)
        note_filter(number, argument);
    return result;
}
