// Allocations on stacks of the program's own that are full of junk, with nothing readable around them.
#include "../common.h"

#include <ucontext.h>

enum { STACK_SIZE = 64 * 1024 };

static void work(void)
{
    churn(20);
}

static void run_on(uintptr_t *stack, uintptr_t junk)
{
    for (size_t i = 0; i < STACK_SIZE / sizeof *stack; i++)
        stack[i] = junk;
    ucontext_t caller;
    ucontext_t coroutine;
    CHECK(getcontext(&coroutine) == 0);
    coroutine.uc_stack = (stack_t){.ss_sp = stack, .ss_size = STACK_SIZE};
    coroutine.uc_link = &caller;
    makecontext(&coroutine, work, 0);
    CHECK(swapcontext(&caller, &coroutine) == 0);
}

int main(void)
{
    char *fenced = mmap(NULL, 3 * STACK_SIZE, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    CHECK(fenced != MAP_FAILED && mprotect(fenced + STACK_SIZE, STACK_SIZE, PROT_READ | PROT_WRITE) == 0);
    uintptr_t *packet = filled_block(STACK_SIZE, 0);
    const uintptr_t junk[] = {0x4141414141414141, UINTPTR_MAX, (uintptr_t)fenced, (uintptr_t)run_on + 40};
    for (int i = 0; i < 4; i++) {
        run_on((uintptr_t *)(fenced + STACK_SIZE), junk[i]);
        run_on(packet, junk[i]);
    }
    free(packet);
    return 0;
}
