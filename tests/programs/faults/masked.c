// Each case gets SIGSEGV blocked or ignored in another way, and then stores into a packet. The first number
// is the packet's size and the second the index, so the store may be a correct one.
// flags: -O0 -w
#include "modes.h"

#include <setjmp.h>
#include <sys/syscall.h>
#include <threads.h>
#include <time.h>
#include <ucontext.h>

static char *row;
static sigset_t all;
static bool is_stored;

static void prepare(void)
{
    row = malloc(given[0]);
    sigfillset(&all);
}

static void *store(void *unused)
{
    row[given[1]] = 1; /* STORE */
    raise_flag(&is_stored);
    return NULL;
}

static void *store_while_blocked(void *unused)
{
    sigset_t now;
    CHECK(sigprocmask(SIG_BLOCK, NULL, &now) == 0 && sigismember(&now, SIGSEGV));
    return store(NULL);
}

#define CASE(name, ...)                                                                                      \
    static void name(void)                                                                                   \
    {                                                                                                        \
        prepare();                                                                                           \
        __VA_ARGS__;                                                                                         \
        wait_for_flag(&is_stored);                                                                           \
    }

CASE(by_sigprocmask, sigprocmask(SIG_SETMASK, &all, NULL), store_while_blocked(NULL))
CASE(by_sigblock, sigblock(~0), store_while_blocked(NULL))
CASE(by_sigsetmask, sigsetmask(~0), store_while_blocked(NULL))
CASE(by_sighold, sighold(SIGSEGV), sighold(SIGTRAP), store_while_blocked(NULL))
CASE(by_sigset, sigset(SIGSEGV, SIG_HOLD), store_while_blocked(NULL))
CASE(by_syscall, syscall(SYS_rt_sigprocmask, SIG_BLOCK, &all, NULL, 8), store_while_blocked(NULL))
CASE(ignored, sigignore(SIGSEGV), signal(SIGTRAP, SIG_IGN), store(NULL))
CASE(inherited, pthread_sigmask(SIG_BLOCK, &all, NULL), start_thread(store_while_blocked, NULL))
CASE(inherited_in_c11, thrd_t thread; sigprocmask(SIG_BLOCK, &all, NULL);
     thrd_create(&thread, (thrd_start_t)store_while_blocked, NULL))
CASE(by_attribute, pthread_t thread; pthread_attr_t attributes; pthread_attr_init(&attributes);
     pthread_attr_setsigmask_np(&attributes, &all);
     pthread_create(&thread, &attributes, store_while_blocked, NULL))
CASE(in_handler,
     sigaction(SIGUSR1, &(struct sigaction){.sa_handler = (sighandler_t)store_while_blocked, .sa_mask = all},
               NULL),
     raise(SIGUSR1))
CASE(in_fault_handler, signal(SIGSEGV, (sighandler_t)store_while_blocked), raise(SIGSEGV))
CASE(in_suspension, signal(SIGUSR1, (sighandler_t)store_while_blocked), sighold(SIGUSR1), raise(SIGUSR1),
     sigdelset(&all, SIGUSR1), sigsuspend(&all))

static void in_timer(void)
{
    prepare();
    timer_t timer;
    struct sigevent event = {.sigev_notify = SIGEV_THREAD, .sigev_notify_function = (void *)store};
    CHECK(timer_create(CLOCK_MONOTONIC, &event, &timer) == 0);
    timer_settime(timer, 0, &(struct itimerspec){.it_value.tv_nsec = 1}, NULL);
    wait_for_flag(&is_stored);
}

static void in_context(void)
{
    static char stack[1 << 17];
    static ucontext_t home, away;
    prepare();
    getcontext(&away);
    away.uc_stack = (stack_t){.ss_sp = stack, .ss_size = sizeof stack};
    away.uc_link = &home;
    away.uc_sigmask = all;
    makecontext(&away, (void (*)(void))store_while_blocked, 0);
    swapcontext(&home, &away);
    CHECK(!(siggetmask() & sigmask(SIGSEGV)));
}

/* The test starts it with the signal blocked. */
CASE(from_the_start, store_while_blocked(NULL))

MAIN(MODE(by_sigprocmask), MODE(by_sigblock), MODE(by_sigsetmask), MODE(by_sighold), MODE(by_sigset),
     MODE(by_syscall), MODE(ignored), MODE(inherited), MODE(inherited_in_c11), MODE(by_attribute),
     MODE(in_handler), MODE(in_fault_handler), MODE(in_suspension), MODE(in_timer), MODE(in_context),
     MODE(from_the_start))
