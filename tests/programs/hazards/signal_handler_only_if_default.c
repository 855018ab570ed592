// As in Rust, a handler for stack overflow is installed only where the program finds none.
#include "../common.h"

static void on_overflow(MAYBE_UNUSED int number)
{
    static const char message[] = "stack overflow\n";
    CHECK(write(STDOUT_FILENO, message, sizeof message - 1) > 0);
    _exit(0);
}

static SEPARATE void recurse(void)
{
    char frame[1024];
    USE(frame);
    if (OPAQUE(true))
        recurse();
    USE(frame);
}

static void *overflow_stack(void *unused)
{
    static char space[128 * 1024];
    stack_t stack = {.ss_sp = space, .ss_size = sizeof space};
    CHECK(sigaltstack(&stack, NULL) == 0);
    recurse();
    return unused;
}

int main(void)
{
    churn(5);
    const int fatal[] = {SIGSEGV, SIGBUS, SIGILL, SIGFPE, SIGABRT, SIGTRAP};
    for (size_t i = 0; i < sizeof fatal / sizeof fatal[0]; i++) {
        struct sigaction found;
        CHECK(sigaction(fatal[i], NULL, &found) == 0 && found.sa_handler == SIG_DFL);
        CHECK(signal(fatal[i], SIG_DFL) == SIG_DFL);
    }
    stack_t found;
    CHECK(sigaltstack(NULL, &found) == 0 && found.ss_flags == SS_DISABLE);
    struct sigaction action = {.sa_handler = on_overflow, .sa_flags = SA_ONSTACK};
    CHECK(sigaction(SIGSEGV, &action, NULL) == 0);
    join_thread(start_thread(overflow_stack, NULL));
    return 1;
}
