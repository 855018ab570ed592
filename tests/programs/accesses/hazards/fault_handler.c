/* A handler looks at both addresses and at the registers, opens the page, and lets the access go on. */
#include "../stray.h"

#include <ucontext.h>

static char *page;
static uintptr_t code, data, marker;

static void on_fault(int number, siginfo_t *info, void *context)
{
    greg_t *registers = ((ucontext_t *)context)->uc_mcontext.gregs;
    code = registers[REG_RIP];
    data = (uintptr_t)info->si_addr;
    marker = registers[REG_RCX] + (registers[REG_EFL] & 1);
    if (number == SIGSEGV)
        mprotect(page, 4096, PROT_READ | PROT_WRITE);
    else
        registers[REG_RIP] += 2;
}

int main(void)
{
    volatile int *numbers = new_numbers();
    page = mmap(NULL, 4096, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    struct sigaction action = {.sa_sigaction = on_fault, .sa_flags = SA_SIGINFO};
    sigaction(SIGSEGV, &action, NULL);
    sigaction(SIGFPE, &action, NULL);

    /* The addresses are counted from main, as a run-time's table of such places has them. */
    long place, carry;
    __asm__ volatile("mov $1f - main, %0; stc; lea 24(%2), %%rdx\n1: movq %%rcx, (%%rdx); sbb %1, %1"
                     : "=&r"(place), "=&r"(carry)
                     : "r"(page), "c"(40L)
                     : "rdx", "memory");
    USE(numbers[last_index()]); /* STRAY */
    printf("%ld %ld %ld %ld %d\n", (long)(code - (uintptr_t)main) - place, (long)(data - (uintptr_t)page),
           (long)marker, carry, page[24]);

    __asm__ volatile("mov $1f - main, %0\n1: div %%ecx"
                     : "=&r"(place)
                     : "c"(numbers[0])
                     : "rax", "rdx", "memory");
    USE(numbers[last_index()]); /* STRAY */
    printf("%ld %d\n", (long)(code - (uintptr_t)main) - place, code == data);
    return 0;
}
