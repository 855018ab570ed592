/* What a program does through syscall gets the same care as through libc's function of that name. */
#include "preload/calls/raw_calls.h"
#include "preload/closing.h"
#include "preload/confinement.h"
#include "preload/exec.h"
#include "preload/exits.h"
#include "preload/masks.h"
#include "preload/next.h"

#include <stdarg.h>
#include <sys/single_threaded.h>

/* Like libc's own, this passes on as many arguments as a call can have. */
INTERPOSE(long, own_syscall, "syscall", (long number, ...))
{
    long argument[6];
    va_list list;
    va_start(list, number);
    for (size_t i = 0; i < COUNT_OF(argument); i++)
        argument[i] = va_arg(list, long);
    va_end(list);
    if (unlikely(number == SYS_exit_group || (number == SYS_exit && __libc_single_threaded)))
        argument[0] = exits_suddenly((int)argument[0], "_exit", CALLER_REGISTERS);
    switch (number) {
    case SYS_execve:
        return exec_system_call((const char *)argument[0], (char *const *)argument[1],
                                (char *const *)argument[2]);
#ifdef SYS_dup2
    case SYS_dup2:
#endif
    case SYS_dup3:
    case SYS_close:
    case SYS_close_range:
        return closing_system_call(number, argument);
    case SYS_rt_sigprocmask:
        return masks_system_call(argument);
    case SYS_capset:
    case SYS_prctl:
    case SYS_seccomp:
        return confinement_system_call(number, argument);
    default:
        return raw_call_checked(number, argument);
    }
}
