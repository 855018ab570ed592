#include "preload/masks.h"

#include "base/system/process.h"
#include "preload/next.h"
#include "preload/start.h"

#include <errno.h>
#include <unistd.h>

/* libc and emulators keep some real-time signals from being blocked. */
#define IN_VIEW (((uint64_t)1 << 31) - 1 - SIGNAL_BIT(SIGKILL) - SIGNAL_BIT(SIGSTOP))

/* A child of vfork runs in its parent's memory, but has a mask of its own. */
static THREAD_LOCAL uint64_t own_view, child_view;
static THREAD_LOCAL int child_pid;

uint64_t masks_view(void)
{
    if (unlikely(child_pid) && child_pid != sys_pid())
        child_pid = 0;
    return child_pid ? child_view : own_view;
}

void masks_set_view(uint64_t mask)
{
    uint64_t view = mask & TRAP_SIGNALS ? mask & IN_VIEW : 0;
    if (view == masks_view())
        return;
    if (process_is_unannounced_child()) {
        child_view = view;
        child_pid = sys_pid();
    } else {
        own_view = view;
    }
}

/* The view comes first, or a pending signal would be taken for one that the program has let in. */
void masks_open_traps(uint64_t view)
{
    uint64_t in_kernel = sys_signal_mask(SIG_BLOCK, 0);
    masks_set_view(in_kernel | masks_hidden(view, in_kernel));
    if (in_kernel & TRAP_SIGNALS)
        sys_signal_mask(SIG_UNBLOCK, TRAP_SIGNALS);
}

bool masks_close_traps(void)
{
    uint64_t view = masks_view();
    uint64_t traps = view ? masks_hidden(view, sys_signal_mask(SIG_BLOCK, 0)) : 0;
    if (traps)
        sys_signal_mask(SIG_BLOCK, traps);
    return traps;
}

static uint64_t changed(uint64_t mask, int how, uint64_t signals)
{
    return how == SIG_BLOCK ? mask | signals : how == SIG_UNBLOCK ? mask & ~signals : signals;
}

typedef long mask_setter(int how, const uint64_t *signals, uint64_t *old);

static long change_by(mask_setter *set, int how, const uint64_t *signals, uint64_t *old)
{
    uint64_t view = masks_view();
    uint64_t wanted = signals ? *signals : 0;
    if (!view && (!(wanted & TRAP_SIGNALS) || !start_is_tracking()))
        return set(how, signals, old);
    how = signals ? how : SIG_BLOCK;
    uint64_t opened = how == SIG_UNBLOCK ? wanted : wanted & ~TRAP_SIGNALS;
    uint64_t before = 0;
    /* Already now, for the signals that this lets in. */
    masks_set_view(changed(view, how, wanted));
    long result = set(how, &opened, &before);
    before |= masks_hidden(view, before);
    masks_set_view(result ? view : changed(before, how, wanted));
    if (old && !result)
        *old = before;
    return result;
}

static long set_by_kernel(int how, const uint64_t *signals, uint64_t *old)
{
    return NEXT(syscall)(SYS_rt_sigprocmask, how, signals, old, sizeof *old);
}

/* Programs also make this call with bad arguments, to learn whether an address is readable. */
long masks_system_call(const long argument[])
{
    bool is_sound = (unsigned)argument[0] <= SIG_SETMASK && argument[3] == sizeof(uint64_t) &&
                    start_is_tracking() && (!argument[1] || address_is_readable(argument[1])) &&
                    (!argument[2] || address_is_readable(argument[2]));
    if (!is_sound)
        return NEXT(syscall)(SYS_rt_sigprocmask, argument[0], argument[1], argument[2], argument[3]);
    return change_by(set_by_kernel, (int)argument[0], (const uint64_t *)argument[1], (uint64_t *)argument[2]);
}

static long set_by_libc(int how, const uint64_t *signals, uint64_t *old)
{
    sigset_t whole = {{signals ? *signals : 0}};
    return NEXT(pthread_sigmask)(how, signals ? &whole : NULL, (sigset_t *)old);
}

INTERPOSE(int, own_pthread_sigmask, "pthread_sigmask", (int how, const uint64_t *signals, uint64_t *old))
{
    return (int)change_by(set_by_libc, how, signals, old);
}

INTERPOSE(int, own_sigprocmask, "sigprocmask", (int how, const uint64_t *signals, uint64_t *old))
{
    int error = own_pthread_sigmask(how, signals, old);
    if (error)
        errno = error;
    return error ? -1 : 0;
}

/* libc's older calls do not go through the two above. */
static int change_first_32(int how, int signals)
{
    uint64_t old = 0;
    return own_sigprocmask(how, &(uint64_t){(unsigned)signals}, &old) ? -1 : (int)old;
}

INTERPOSE(int, own_sigblock, "sigblock", (int signals))
{
    return change_first_32(SIG_BLOCK, signals);
}

INTERPOSE(int, own_sigsetmask, "sigsetmask", (int signals))
{
    return change_first_32(SIG_SETMASK, signals);
}

INTERPOSE(int, own_siggetmask, "siggetmask", (void))
{
    return change_first_32(SIG_BLOCK, 0);
}

static int change_one(int how, int number)
{
    sigset_t one = {0};
    return sigaddset(&one, number) ? -1 : own_sigprocmask(how, (const uint64_t *)&one, NULL);
}

INTERPOSE(int, own_sighold, "sighold", (int number))
{
    return change_one(SIG_BLOCK, number);
}

INTERPOSE(int, own_sigrelse, "sigrelse", (int number))
{
    return change_one(SIG_UNBLOCK, number);
}
