// Blocks SIGSEGV, and finds it blocked or open wherever the kernel would have it so.
// native: the emulator takes a SIGSEGV that is sent for a fault
#include "../common.h"

#include <setjmp.h>
#include <sys/syscall.h>
#include <ucontext.h>

static sigset_t fault, none;
static sigjmp_buf place;
static volatile int arrivals;

static bool is_blocked(void)
{
    sigset_t now;
    CHECK(pthread_sigmask(SIG_SETMASK, NULL, &now) == 0);
    return sigismember(&now, SIGSEGV);
}

static void count(int number)
{
    CHECK(number == SIGSEGV && is_blocked());
    arrivals++;
}

static void jump_back(int number)
{
    count(number);
    siglongjmp(place, 1);
}

static void toggle_in_context(int number, siginfo_t *info, void *context)
{
    sigset_t *mask = &((ucontext_t *)context)->uc_sigmask;
    CHECK(number == info->si_signo && is_blocked());
    (sigismember(mask, SIGSEGV) ? sigdelset : sigaddset)(mask, SIGSEGV);
}

static void stays_pending(void)
{
    sigset_t pending;
    siginfo_t info;
    sigaction(SIGSEGV, &(struct sigaction){.sa_handler = count}, NULL);
    sigprocmask(SIG_BLOCK, &fault, NULL);
    raise(SIGSEGV);
    CHECK(!arrivals && sigpending(&pending) == 0 && sigismember(&pending, SIGSEGV));
    sigsuspend(&none);
    CHECK(arrivals == 1 && is_blocked());
    sigprocmask(SIG_SETMASK, &fault, NULL);
    kill(getpid(), SIGSEGV);
    CHECK(sigwaitinfo(&fault, &info) == SIGSEGV && info.si_pid == getpid());
    raise(SIGSEGV);
    sigprocmask(SIG_UNBLOCK, &fault, NULL);
    CHECK(arrivals == 2 && !is_blocked());
}

static void comes_back_with_jumps(void)
{
    sigaction(SIGSEGV, &(struct sigaction){.sa_handler = jump_back}, NULL);
    for (arrivals = 0; arrivals < 3;)
        if (!sigsetjmp(place, 1))
            *(volatile char *)OPAQUE(NULL) = 1;
    CHECK(!is_blocked());
    sigprocmask(SIG_BLOCK, &fault, NULL);
    if (!sigsetjmp(place, 1)) {
        sigprocmask(SIG_UNBLOCK, &fault, NULL);
        siglongjmp(place, 1);
    }
    CHECK(is_blocked());
    static ucontext_t context;
    getcontext(&context);
    CHECK(is_blocked());
    sigprocmask(SIG_UNBLOCK, &fault, NULL);
    if (arrivals++ == 3)
        setcontext(&context);
}

static void follows_a_handlers_context(void)
{
    struct sigaction action = {.sa_sigaction = toggle_in_context, .sa_mask = fault, .sa_flags = SA_SIGINFO};
    sigaction(SIGUSR1, &action, NULL);
    CHECK(sigaction(SIGUSR1, NULL, &action) == 0 && action.sa_sigaction == toggle_in_context &&
          sigismember(&action.sa_mask, SIGSEGV));
    CHECK(raise(SIGUSR1) == 0 && is_blocked());
    CHECK(raise(SIGUSR1) == 0 && !is_blocked());
}

static void is_not_shared_with_a_child(void)
{
    sigprocmask(SIG_BLOCK, &fault, NULL);
    pid_t child = vfork(); // NOLINT(clang-analyzer-security.insecureAPI.vfork)
    if (!child)
        // NOLINTNEXTLINE(clang-analyzer-unix.Vfork)
        _exit(!is_blocked() || sigprocmask(SIG_UNBLOCK, &fault, NULL) || is_blocked());
    expect_success(child);
    CHECK(is_blocked());
}

/* As Go starts its threads. */
static void may_be_opened_past_libc(void)
{
    sigset_t all;
    sigfillset(&all);
    sigprocmask(SIG_SETMASK, &all, NULL);
    long (*raw)(long, ...) = dlsym(dlopen("libc.so.6", RTLD_NOW), "syscall");
    raw(SYS_rt_sigprocmask, SIG_SETMASK, &none, NULL, 8);
    if (!sigsetjmp(place, 1))
        *(volatile char *)OPAQUE(NULL) = 1;
    CHECK(!is_blocked());
}

int main(void)
{
    sigaddset(&fault, SIGSEGV);
    stays_pending();
    comes_back_with_jumps();
    follows_a_handlers_context();
    is_not_shared_with_a_child();
    may_be_opened_past_libc();
}
