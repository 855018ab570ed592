// As in a virtual machine, faults are part of normal work: the handler opens the page and returns.
#include "../common.h"

static char *page;
static volatile sig_atomic_t faults;

static void open_page(MAYBE_UNUSED int number, siginfo_t *info, void *context)
{
    CHECK(info->si_addr == page && context && mprotect(page, 1, PROT_READ | PROT_WRITE) == 0);
    faults++;
}

int main(void)
{
    page = mmap(NULL, 1, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    struct sigaction action = {.sa_sigaction = open_page, .sa_flags = SA_SIGINFO};
    CHECK(page != MAP_FAILED && sigaction(SIGSEGV, &action, NULL) == 0);
    for (int i = 0; i < 10; i++) {
        churn(5);
        CHECK(mprotect(page, 1, PROT_NONE) == 0);
        *(volatile char *)page = 1;
    }
    CHECK(sigaction(SIGSEGV, NULL, &action) == 0 && action.sa_sigaction == open_page);
    printf("%d faults\n", faults);
    return 0;
}
