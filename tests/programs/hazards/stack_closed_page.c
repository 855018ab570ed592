// Coroutines run inside main's stack. A guard page then comes where the frames of an earlier one lay.
#include "../common.h"

#include <sys/syscall.h>
#include <ucontext.h>

enum { STACK_PAGES = 16, LARGEST_PAGE = 65536 };

static size_t padding;

// The padding puts both coroutines' calls at one depth.
static void work(void)
{
    *(volatile char *)__builtin_alloca(padding) = 0;
    for (int i = 0; i < 1000; i++)
        free(filled_block(24, 0));
}

static void run_on(char *stack, size_t size)
{
    ucontext_t caller;
    ucontext_t coroutine;
    CHECK(getcontext(&coroutine) == 0);
    coroutine.uc_stack = (stack_t){.ss_sp = stack, .ss_size = size};
    coroutine.uc_link = &caller;
    makecontext(&coroutine, work, 0);
    CHECK(swapcontext(&caller, &coroutine) == 0);
}

static void *close_page(void *page)
{
    CHECK(mprotect(page, sysconf(_SC_PAGESIZE), PROT_NONE) == 0);
    return NULL;
}

// The argument says who closes the page, if not this thread by libc's function.
int main(int count, char **words)
{
    size_t page = sysconf(_SC_PAGESIZE);
    char room[(STACK_PAGES + 2) * LARGEST_PAGE];
    char *stack = room + -(uintptr_t)room % page;
    char *guard = stack + STACK_PAGES * page;
    padding = 16 + page;
    run_on(stack, guard + page - stack);
    if (count < 2)
        close_page(guard);
    else if (strcmp(words[1], "thread") == 0)
        join_thread(start_thread(close_page, guard));
    else
        CHECK(syscall(SYS_mprotect, guard, page, PROT_NONE) == 0);
    padding = 16;
    run_on(stack, guard - stack);
    CHECK(mprotect(guard, page, PROT_READ | PROT_WRITE) == 0);
    return 0;
}
