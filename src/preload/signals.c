#include "preload/signals.h"

#include "base/options/options.h"
#include "base/system/lock.h"
#include "base/system/process.h"
#include "base/system/spare_stack.h"
#include "base/system/sys.h"
#include "preload/masks.h"
#include "preload/next.h"
#include "preload/start.h"
#include "track/accesses/interruptions.h"
#include "track/accesses/stray_steps.h"
#include "track/exit/crash.h"
#include "track/pages/stepping.h"
#include "track/sampling/trap_delivery.h"
#include "track/traps/trap.h"

#include <sys/single_threaded.h>

#define END_SIGNALS (SIGNAL_BIT(SIGTERM) | SIGNAL_BIT(SIGINT))
#define FATAL_SIGNALS                                                                                        \
    (TRAP_SIGNALS | SIGNAL_BIT(SIGBUS) | SIGNAL_BIT(SIGILL) | SIGNAL_BIT(SIGFPE) | SIGNAL_BIT(SIGABRT) |     \
     END_SIGNALS | SIGNAL_BIT(SIGHUP) | SIGNAL_BIT(SIGQUIT))

/* These also end a process, which at a gate must not go without its summary. */
#define GATE_SIGNALS (SIGNAL_BIT(SIGPIPE) | SIGNAL_BIT(SIGALRM) | SIGNAL_BIT(SIGUSR1) | SIGNAL_BIT(SIGUSR2))

/* Where the kernel has our handler, it has the program's mask, and its flags but for those changed. There is
 * no lock: of two threads that set one signal at once, one's handler may get the other's flags. */
static struct program_action {
    sighandler_t handler;
    unsigned changed_flags;
} program_actions[NSIG];

static void on_signal(int number, siginfo_t *info, void *context);

static bool is_among(uint64_t signals, int number)
{
    return number > 0 && number <= SIGTERM && signals & SIGNAL_BIT(number);
}

static int real_sigaction(int number, const struct sigaction *action, struct sigaction *old)
{
    return NEXT(sigaction)(number, action, old);
}

/* The kernel spares process 1 the signals that it has no handler for. */
static bool is_fatal(int number)
{
    uint64_t fatal = FATAL_SIGNALS | (options_are_for_gate() ? GATE_SIGNALS : 0);
    return is_among(process_pid() == 1 ? TRAP_SIGNALS : fatal, number);
}

/* An ignored signal stays so in the kernel, but an ignored trap would kill. */
static bool needs_our_handler(int number, sighandler_t handler)
{
    if (handler == SIG_DFL)
        return is_fatal(number);
    return handler == SIG_IGN ? is_among(TRAP_SIGNALS, number)
                              : (any_function *)handler != (any_function *)on_signal;
}

static unsigned our_flags(int number, const struct sigaction *program)
{
    unsigned flags = program->sa_flags | SA_SIGINFO;
    if (is_fatal(number))
        flags &= ~SA_RESETHAND;
    if (program->sa_handler != SIG_DFL && program->sa_handler != SIG_IGN)
        return flags;
    /* A signal stack that no handler uses may be too small, or gone. Only a full stack is worse. */
    bool may_lack_stack = number == SIGSEGV || (number == SIGTRAP && options_ask_for_traps());
    return (flags & ~(SA_ONSTACK | SA_NODEFER)) | (may_lack_stack ? SA_ONSTACK : 0) | SA_RESTART;
}

static struct program_action program_action_for(int number)
{
    return (struct program_action){load_relaxed(&program_actions[number].handler),
                                   load_relaxed(&program_actions[number].changed_flags)};
}

static void show_as_programs(struct sigaction *action, struct program_action program)
{
    if (action->sa_sigaction != on_signal)
        return;
    action->sa_handler = program.handler;
    action->sa_flags = (int)(action->sa_flags ^ program.changed_flags);
}

static int install_our_handler(int number, struct sigaction action, struct sigaction *old)
{
    unsigned flags = our_flags(number, &action);
    store_relaxed(&program_actions[number].changed_flags, flags ^ action.sa_flags);
    store_relaxed(&program_actions[number].handler, action.sa_handler);
    action.sa_sigaction = on_signal;
    action.sa_flags = (int)flags;
    return real_sigaction(number, &action, old);
}

static void step_in_front(int number)
{
    struct sigaction program;
    if (real_sigaction(number, NULL, &program) == 0 && needs_our_handler(number, program.sa_handler))
        install_our_handler(number, program, NULL);
}

/* Any other handler comes through the wrappers below, even from a constructor that runs before ours. */
void signals_start(void)
{
    trap_delivery_start((any_function *)on_signal);
    for (int number = 1; number <= SIGTERM; number++)
        if (is_fatal(number))
            step_in_front(number);
    masks_open_traps(0);
}

enum { CLOSED_TRAPS = 1 }; /* beside the bit of each ignored trap */

static bool ignore_in_kernel(int number)
{
    struct sigaction action;
    /* Another thread's store to a watched packet would end the process meanwhile. */
    if (program_action_for(number).handler != SIG_IGN ||
        (options_ask_for_traps() && !__libc_single_threaded) || real_sigaction(number, NULL, &action) != 0 ||
        action.sa_sigaction != on_signal)
        return false;
    show_as_programs(&action, program_action_for(number));
    return real_sigaction(number, &action, NULL) == 0;
}

unsigned signals_before_exec(void)
{
    return (ignore_in_kernel(SIGSEGV) ? SIGNAL_BIT(SIGSEGV) : 0) |
           (ignore_in_kernel(SIGTRAP) ? SIGNAL_BIT(SIGTRAP) : 0) | (masks_close_traps() ? CLOSED_TRAPS : 0);
}

void signals_after_exec(unsigned changes)
{
    if (changes & SIGNAL_BIT(SIGSEGV))
        step_in_front(SIGSEGV);
    if (changes & SIGNAL_BIT(SIGTRAP))
        step_in_front(SIGTRAP);
    if (changes & CLOSED_TRAPS)
        masks_open_traps(0);
}

/* The signal arrives again once the handler returns, in the program's own frame, for a core dump to show. */
static void die_of(int number, siginfo_t *info, ucontext_t *context)
{
    const uint64_t default_action[4] = {0};
    sys_keep_signals_open(0);
    sys_signal_mask(SIG_BLOCK, SIGNAL_BIT(number));
    if (sys_call(SYS_rt_sigaction, number, default_action, 0, sizeof(uint64_t)) != 0)
        sys_call(SYS_exit_group, 128 + number);
    bool repeats_itself = info->si_code > 0 && (number == SIGSEGV || number == SIGILL || number == SIGFPE);
    struct interruption interruption = interruption_show_original(info, context);
    if (!repeats_itself || interruption.shown != interruption.restart)
        sys_call(SYS_tgkill, sys_pid(), sys_tid(), number);
}

struct arrival {
    int number;
    const siginfo_t *info;
    const ucontext_t *context;
};

static void report_crash(void *argument)
{
    const struct arrival *arrival = argument;
    if (is_among(END_SIGNALS, arrival->number)) {
        /* A second signal must not land on the frame of the first. */
        sys_call(SYS_sigaltstack, &(stack_t){.ss_flags = SS_DISABLE}, 0);
        uint64_t open = 0;
        for (int number = SIGINT; number <= SIGTERM; number += SIGTERM - SIGINT) {
            struct sigaction action;
            if (real_sigaction(number, NULL, &action) == 0 && action.sa_sigaction == on_signal &&
                program_action_for(number).handler == SIG_DFL)
                open |= SIGNAL_BIT(number);
        }
        sys_keep_signals_open(open);
    }
    crash_report(arrival->number, arrival->info, arrival->context);
    sys_keep_signals_open(0);
}

/* The leak scan takes time, so a second signal ends the process at once. But timeout(1) sends each twice. */
static NOINLINE void end_by(int number, siginfo_t *info, void *context)
{
    enum { REPEAT_MS = 30 };
    static int64_t first_at;
    static int first_sender;
    static THREAD_LOCAL bool is_put_off;
    int64_t earlier = 0;
    bool is_first = __atomic_compare_exchange_n(&first_at, &earlier, sys_milliseconds() + 1, false,
                                                __ATOMIC_RELAXED, __ATOMIC_RELAXED);
    if (is_first)
        store_relaxed(&first_sender, info->si_pid);
    if (is_first || (is_put_off && !locks_held)) {
        if ((is_put_off = locks_put_off_signal(number)))
            return;
        spare_stack_run(report_crash, &(struct arrival){number, info, context});
    } else if (sys_milliseconds() - earlier < REPEAT_MS && info->si_pid == load_relaxed(&first_sender)) {
        return;
    }
    die_of(number, info, context);
}

static NOINLINE void crash_by(int number, siginfo_t *info, void *context)
{
    spare_stack_run(report_crash, &(struct arrival){number, info, context});
    die_of(number, info, context);
}

/* A signal that was sent while the program blocks it goes back to the kernel, which blocks it after all. */
static NOINLINE void leave_pending(int number, const siginfo_t *info, ucontext_t *context)
{
    sys_signal_mask(SIG_BLOCK, SIGNAL_BIT(number));
    *signal_mask_of(context) |= SIGNAL_BIT(number);
    if (info->si_code == SI_TKILL)
        sys_call(SYS_rt_tgsigqueueinfo, sys_pid(), sys_tid(), number, info);
    else if (sys_call(SYS_rt_sigqueueinfo, sys_tid(), number, info) != 0)
        sys_call(SYS_kill, sys_pid(), number);
}

typedef void full_handler(int number, siginfo_t *info, void *context);

/* Every handler of the program's is called from here. It runs with the traps open, and finds the program's
 * mask in its context. Where no trap is blocked this ends in a jump, and leaves no frame. */
static void run_handler(full_handler *handler, int number, siginfo_t *info, ucontext_t *context)
{
    uint64_t view = masks_view();
    masks_open_traps(view);
    if (!view && !masks_view()) {
        handler(number, info, context);
        return;
    }
    uint64_t *mask = signal_mask_of(context);
    uint64_t closed = *mask & TRAP_SIGNALS;
    uint64_t shown = *mask |= masks_hidden(view, *mask);
    handler(number, info, context);
    masks_set_view(*mask == shown ? view : *mask);
    *mask &= ~TRAP_SIGNALS | closed;
}

static NOINLINE void run_handler_from_copy(full_handler *handler, int number, siginfo_t *info,
                                           ucontext_t *context)
{
    struct interruption interruption = interruption_show_original(info, context);
    run_handler(handler, number, info, context);
    interruption_resume(interruption, context);
}

/* One that the kernel had blocked too was let in by a call like sigsuspend. */
static bool is_blocked_by_program(int number, ucontext_t *context)
{
    uint64_t in_kernel = *signal_mask_of(context);
    return masks_hidden(masks_view(), in_kernel) & ~in_kernel & SIGNAL_BIT(number);
}

static void on_signal(int number, siginfo_t *info, void *context)
{
    /* Code that went past our wrappers may have been given this function, and pass a signal on to it. */
    bool is_from_kernel = (uintptr_t)context == ARCH_CALLER_SP + ARCH_CONTEXT_FROM_SIGNAL_SP;
    if (is_from_kernel && interruption_passes_over_test(info, context))
        return;
    if (number == SIGSEGV
            ? trap_on_fault(info, context)
            : number == SIGTRAP && (trap_on_step(context) || stray_steps_on_trap(info, context)))
        return;
    if (number == SIGBUS || number == SIGFPE || number == SIGILL)
        trap_on_other_fault(context);
    struct program_action program = program_action_for(number);
    if (is_from_kernel && is_among(TRAP_SIGNALS, number) && is_blocked_by_program(number, context)) {
        if (info->si_code > 0)
            crash_by(number, info, context);
        else
            leave_pending(number, info, context);
        return;
    }
    if (program.handler == SIG_IGN && info->si_code <= 0)
        return;
    if (program.changed_flags & SA_RESETHAND && program.handler != SIG_IGN)
        program.handler = __atomic_exchange_n(&program_actions[number].handler, SIG_DFL, __ATOMIC_RELAXED);
    full_handler *handler = (full_handler *)(any_function *)program.handler;
    if (is_among(END_SIGNALS, number) && program.handler == SIG_DFL && !process_is_unannounced_child())
        end_by(number, info, context);
    else if (program.handler == SIG_DFL || program.handler == SIG_IGN)
        crash_by(number, info, context);
    else if (is_from_kernel && options.check_accesses)
        run_handler_from_copy(handler, number, info, context);
    else if (is_from_kernel)
        run_handler(handler, number, info, context);
    else
        handler(number, info, context);
}

static bool is_managed(int number)
{
    return number > 0 && number < NSIG && start_is_tracking();
}

/* A child of vfork would change its parent's table. */
static bool gets_our_handler(int number, sighandler_t handler)
{
    return needs_our_handler(number, handler) && !process_is_unannounced_child();
}

INTERPOSE(int, own_sigaction, "sigaction",
          (int number, const struct sigaction *action, struct sigaction *old))
{
    if (!is_managed(number))
        return real_sigaction(number, action, old);
    struct program_action before = program_action_for(number);
    int result = action && gets_our_handler(number, action->sa_handler)
                     ? install_our_handler(number, *action, old)
                     : real_sigaction(number, action, old);
    if (result == 0 && old)
        show_as_programs(old, before);
    return result;
}

INTERPOSE(int, own_inner_sigaction, "__sigaction",
          (int number, const struct sigaction *action, struct sigaction *old))
{
    return own_sigaction(number, action, old);
}

/* libc chooses the flags, by what siginterrupt has told it. */
static sighandler_t set_handler(__typeof__(signal) *set, int number, sighandler_t handler)
{
    if (!is_managed(number))
        return set(number, handler);
    struct program_action before = program_action_for(number);
    sighandler_t old = set(number, handler);
    if (old != SIG_ERR && gets_our_handler(number, handler))
        step_in_front(number);
    return (any_function *)old == (any_function *)on_signal ? before.handler : old;
}

#define SETS_HANDLER(name)                                                                                   \
    INTERPOSE(sighandler_t, own_##name, #name, (int number, sighandler_t handler))                           \
    {                                                                                                        \
        return set_handler(NEXT_AS(signal, #name), number, handler);                                         \
    }

SETS_HANDLER(signal)
SETS_HANDLER(bsd_signal)
SETS_HANDLER(ssignal)
SETS_HANDLER(sysv_signal)
SETS_HANDLER(__sysv_signal)

INTERPOSE(int, own_sigignore, "sigignore", (int number))
{
    return own_sigaction(number, &(struct sigaction){.sa_handler = SIG_IGN}, NULL);
}

INTERPOSE(sighandler_t, own_sigset, "sigset", (int number, sighandler_t handler))
{
    sigset_t one = {0};
    sigset_t blocked;
    struct sigaction old;
    bool holds = handler == SIG_HOLD;
    if (sigaddset(&one, number) != 0 ||
        own_sigaction(number, holds ? NULL : &(struct sigaction){.sa_handler = handler}, &old) != 0 ||
        sigprocmask(holds ? SIG_BLOCK : SIG_UNBLOCK, &one, &blocked) != 0)
        return SIG_ERR;
    return sigismember(&blocked, number) ? SIG_HOLD : old.sa_handler;
}
