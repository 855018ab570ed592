// A handler allocates on an alternate signal stack.
#include "../common.h"

static void allocate(MAYBE_UNUSED int number)
{
    churn(20);
}

int main(void)
{
    stack_t stack = {.ss_size = SIGSTKSZ + 8192};
    stack.ss_sp = filled_block(stack.ss_size, 0x41);
    struct sigaction action = {.sa_handler = allocate, .sa_flags = SA_ONSTACK};
    CHECK(sigaltstack(&stack, NULL) == 0 && sigaction(SIGUSR1, &action, NULL) == 0);
    CHECK(raise(SIGUSR1) == 0);
    stack.ss_flags = SS_DISABLE;
    CHECK(sigaltstack(&stack, NULL) == 0);
    free(stack.ss_sp);
    return 0;
}
