#include "preload/signals.h"

#include "base/options/options.h"
#include "base/system/lock.h"
#include "base/system/process.h"
#include "base/system/spare_stack.h"
#include "base/system/sys.h"
#include "preload/next.h"
#include "preload/start.h"
#include "track/exit/crash.h"
#include "track/pages/hearing.h"
#include "track/pages/trap.h"

#include <signal.h>

/* Our protected pages raise these two, so we stay in front even of the program's handlers. */
#define TRAP_SIGNALS (SIGNAL_BIT(SIGSEGV) | SIGNAL_BIT(SIGTRAP))
#define END_SIGNALS (SIGNAL_BIT(SIGTERM) | SIGNAL_BIT(SIGINT))
#define FATAL_SIGNALS                                                                                        \
    (TRAP_SIGNALS | SIGNAL_BIT(SIGBUS) | SIGNAL_BIT(SIGILL) | SIGNAL_BIT(SIGFPE) | SIGNAL_BIT(SIGABRT) |     \
     END_SIGNALS | SIGNAL_BIT(SIGHUP) | SIGNAL_BIT(SIGQUIT))

/* What the program has set, for each signal where the kernel has our handler. Under LOCK_SIGNALS. */
static struct sigaction hidden[SIGTERM + 1];

static void on_signal(int number, siginfo_t *info, void *context);

static bool is_among(uint64_t signals, int number)
{
    return number > 0 && number <= SIGTERM && signals & SIGNAL_BIT(number);
}

static int real_sigaction(int number, const struct sigaction *action, struct sigaction *old)
{
    return NEXT(sigaction)(number, action, old);
}

void signals_keep_traps_open(sigset_t *mask)
{
    if (options_ask_for_traps())
        *(uint64_t *)mask &= ~TRAP_SIGNALS;
}

static struct sigaction front_for(const struct sigaction *program)
{
    struct sigaction ours = {.sa_flags = SA_ONSTACK};
    if (program->sa_handler == SIG_IGN)
        ours.sa_flags |= SA_RESTART;
    else if (program->sa_handler != SIG_DFL)
        ours = *program;
    ours.sa_sigaction = on_signal;
    ours.sa_flags = (int)((ours.sa_flags | SA_SIGINFO) & ~SA_RESETHAND);
    signals_keep_traps_open(&ours.sa_mask);
    if (options_ask_for_traps())
        ours.sa_flags |= SA_NODEFER;
    return ours;
}

/* An ignored signal stays so in the kernel, since that is inherited across exec. But an ignored trap kills.
 */
static bool needs_front(int number, const struct sigaction *program)
{
    return program->sa_handler == SIG_DFL ||
           (is_among(TRAP_SIGNALS, number) && (program->sa_handler != SIG_IGN || options_ask_for_traps()) &&
            program->sa_sigaction != on_signal);
}

/* The kernel spares process 1 the signals that it has no handler for. */
static bool is_fronted(int number)
{
    return is_among(FATAL_SIGNALS, number) && start_is_tracking() &&
           (process_pid() != 1 || is_among(TRAP_SIGNALS, number));
}

static void step_in_front(int number)
{
    struct sigaction program;
    if (process_is_unannounced_child() || real_sigaction(number, NULL, &program) != 0 ||
        !needs_front(number, &program))
        return;
    hidden[number] = program;
    struct sigaction ours = front_for(&program);
    real_sigaction(number, &ours, NULL);
}

void signals_start(void)
{
    hearing_start((any_function *)on_signal);
    struct sigaction ours = front_for(&(struct sigaction){.sa_handler = SIG_DFL});
    for (int number = 1; number <= SIGTERM; number++) {
        if (is_fronted(number) && real_sigaction(number, &ours, &hidden[number]) == 0 &&
            hidden[number].sa_handler != SIG_DFL) {
            real_sigaction(number, &hidden[number], NULL);
            step_in_front(number);
        }
    }
    if (options_ask_for_traps())
        sys_signal_mask(SIG_UNBLOCK, TRAP_SIGNALS);
}

/* The signal arrives again once the handler returns, in the program's own frame, so a core dump shows that.
 */
static void die_of(int number, siginfo_t *info)
{
    const uint64_t default_action[4] = {0};
    sys_keep_signals_open(0);
    sys_signal_mask(SIG_BLOCK, SIGNAL_BIT(number));
    if (sys_call(SYS_rt_sigaction, number, default_action, 0, sizeof(uint64_t)) != 0)
        sys_call(SYS_exit_group, 128 + number);
    bool repeats_itself = info->si_code > 0 && (number == SIGSEGV || number == SIGILL || number == SIGFPE);
    if (!repeats_itself)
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
            if (real_sigaction(number, NULL, &action) == 0 && action.sa_sigaction == on_signal)
                open |= SIGNAL_BIT(number);
        }
        sys_keep_signals_open(open);
    }
    crash_report(arrival->number, arrival->info, arrival->context);
    sys_keep_signals_open(0);
}

/* The leak scan takes time, so a second signal ends the process at once. But timeout(1) sends each twice. */
static void end_by(int number, siginfo_t *info, void *context)
{
    enum { ECHO_MS = 30 };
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
    } else if (sys_milliseconds() - earlier < ECHO_MS && info->si_pid == load_relaxed(&first_sender)) {
        return;
    }
    die_of(number, info);
}

static void on_signal(int number, siginfo_t *info, void *context)
{
    if (number == SIGSEGV ? trap_on_fault(info, context) : number == SIGTRAP && trap_on_step(context))
        return;
    if (number == SIGBUS || number == SIGFPE || number == SIGILL)
        trap_on_other_fault(context);
    struct sigaction *program = &hidden[number];
    sighandler_t handler = load_relaxed(&program->sa_handler);
    if (handler == SIG_IGN && info->si_code <= 0)
        return;
    if (is_among(END_SIGNALS, number) && handler == SIG_DFL && !process_is_unannounced_child()) {
        end_by(number, info, context);
        return;
    }
    if (handler == SIG_DFL || handler == SIG_IGN) {
        spare_stack_run(report_crash, &(struct arrival){number, info, context});
        die_of(number, info);
        return;
    }
    if (program->sa_flags & SA_RESETHAND)
        store_relaxed(&program->sa_handler, SIG_DFL);
    ((void (*)(int, siginfo_t *, void *))(any_function *)handler)(number, info, context);
}

static bool blocks_traps(const sigset_t *mask)
{
    return mask && *(const uint64_t *)mask & SIGNAL_BIT(SIGSEGV);
}

static void note_disposition(int number, sighandler_t handler, const sigset_t *mask)
{
    if (is_among(TRAP_SIGNALS, number) && (handler == SIG_IGN || handler == SIG_HOLD))
        hearing_note_deafness(number == SIGSEGV);
    else if (blocks_traps(mask))
        hearing_note_deafness(false);
}

/* Each of these lets libc do its work, hides our handler in the result, and steps in front again. */
INTERPOSE(int, own_sigaction, "sigaction",
          (int number, const struct sigaction *action, struct sigaction *old))
{
    struct sigaction opened;
    if (action)
        note_disposition(number, action->sa_handler, &action->sa_mask);
    if (action && options_ask_for_traps() && !is_among(TRAP_SIGNALS, number)) {
        opened = *action;
        signals_keep_traps_open(&opened.sa_mask);
        action = &opened;
    }
    if (!is_fronted(number))
        return real_sigaction(number, action, old);
    struct sigaction before = {0}; /* `old` may be in a watched packet, and must trap with signals open */
    uint64_t mask = lock_take_masked(LOCK_SIGNALS);
    int result = real_sigaction(number, action, &before);
    if (before.sa_sigaction == on_signal)
        before = hidden[number];
    if (result == 0 && action)
        step_in_front(number);
    lock_release_masked(LOCK_SIGNALS, mask);
    if (result == 0 && old)
        *old = before;
    return result;
}

INTERPOSE(int, own_inner_sigaction, "__sigaction",
          (int number, const struct sigaction *action, struct sigaction *old))
{
    return own_sigaction(number, action, old);
}

static sighandler_t set_handler(__typeof__(signal) *set, int number, sighandler_t handler)
{
    note_disposition(number, handler, NULL);
    /* Outside the lock, since sigset also changes the signal mask. */
    sighandler_t old = set(number, handler);
    if (old == SIG_ERR || !is_fronted(number))
        return old;
    uint64_t mask = lock_take_masked(LOCK_SIGNALS);
    if ((any_function *)old == (any_function *)on_signal)
        old = hidden[number].sa_handler;
    step_in_front(number);
    lock_release_masked(LOCK_SIGNALS, mask);
    return old;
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
SETS_HANDLER(sigset)

#define SETS_MASK(name)                                                                                      \
    INTERPOSE(int, own_##name, #name, (int how, const sigset_t *mask, sigset_t *old))                        \
    {                                                                                                        \
        if (how != SIG_UNBLOCK && blocks_traps(mask))                                                        \
            hearing_note_deafness(true);                                                                     \
        if (!mask || how == SIG_UNBLOCK || !options_ask_for_traps())                                         \
            return NEXT(name)(how, mask, old);                                                               \
        sigset_t opened = *mask;                                                                             \
        signals_keep_traps_open(&opened);                                                                    \
        return NEXT(name)(how, &opened, old);                                                                \
    }

SETS_MASK(sigprocmask)
SETS_MASK(pthread_sigmask)
