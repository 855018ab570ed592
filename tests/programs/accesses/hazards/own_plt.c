/* A library's call of its own function goes where the loader says, wherever a signal strikes. */
// plugin: calls_itself.c
// flags: -rdynamic
#include "../stray.h"

#include <sys/time.h>
#include <ucontext.h>

static volatile int ticks, foreign;

int replaceable(volatile int *numbers)
{
    return numbers[3];
}

static void on_tick(int number, siginfo_t *info, void *context)
{
    (void)number, (void)info;
    Dl_info module;
    foreign += !dladdr((void *)((ucontext_t *)context)->uc_mcontext.gregs[REG_RIP], &module);
    ticks++;
}

static void sum_while_ticking(const char *path, int how)
{
    volatile int *numbers = new_numbers();
    void *library = dlopen(path, how);
    int (*library_sum)(volatile int *, long) = dlsym(library, "library_sum");
    int first = library_sum(numbers, last_index()), others = 0;
    setitimer(ITIMER_REAL, &(struct itimerval){{0, 100}, {0, 100}}, NULL);
    for (ticks = 0; ticks < 500;)
        others += library_sum(numbers, 0) != first;
    setitimer(ITIMER_REAL, &(struct itimerval){0}, NULL);
    printf("%d, %d others, %d foreign\n", first, others, foreign);
    dlclose(library);
}

int main(int argc, char **argv)
{
    sigaction(SIGALRM, &(struct sigaction){.sa_sigaction = on_tick, .sa_flags = SA_SIGINFO}, NULL);
    sum_while_ticking(argv[argc - 1], RTLD_LAZY);
    sum_while_ticking(argv[argc - 1], RTLD_NOW);
    sum_while_ticking(argv[argc - 1], RTLD_LAZY | RTLD_DEEPBIND);
    return 0;
}
