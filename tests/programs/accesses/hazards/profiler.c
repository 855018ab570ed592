/* Wherever a timer strikes, the address is the program's and the backtrace reaches main's caller. */
#include "../stray.h"

#include <execinfo.h>
#include <stdbool.h>
#include <sys/time.h>
#include <ucontext.h>

static void *outermost;
static volatile int samples, lost, foreign;

static void on_tick(int number, siginfo_t *info, void *context)
{
    (void)number, (void)info;
    void *frames[32];
    int count = backtrace(frames, 32);
    while (count && frames[count - 1] != outermost)
        count--;
    lost += !count;
    foreign += !dladdr((void *)((ucontext_t *)context)->uc_mcontext.gregs[REG_RIP], &(Dl_info){0});
    samples++;
}

/* Under CHECK_UNINITIALISED such bytes get a second test, behind the function. */
static volatile unsigned char like_the_fill[] = {0xc0, 0xcf, 0xc0, 1};

static SEPARATE bool has_byte(const volatile unsigned char *bytes, int byte)
{
    while (*bytes != 1 && *bytes != byte)
        bytes++;
    return *bytes == byte;
}

static SEPARATE int step(volatile int *numbers, int round)
{
    switch (round % 6) {
    case 0:
        return numbers[0] + numbers[1];
    case 1:
        return numbers[2] * 3;
    case 2:
        return numbers[3]++;
    case 3:
        return step(numbers, round + 1) + 1;
    case 4:
        return numbers[4] < round ? numbers[5] : 0;
    default:
        return has_byte(like_the_fill, round);
    }
}

int main(void)
{
    volatile int *numbers = new_numbers();
    numbers[1] = (int)0xdbdbdbdb;
    outermost = __builtin_return_address(0);
    backtrace((void *[1]){0}, 1);
    sigaction(SIGALRM, &(struct sigaction){.sa_sigaction = on_tick, .sa_flags = SA_SIGINFO}, NULL);
    setitimer(ITIMER_REAL, &(struct itimerval){{0, 100}, {0, 100}}, NULL);
    for (unsigned round = 0; samples < 2000; round++)
        step(numbers, (int)(round % 1000));
    signal(SIGALRM, SIG_IGN);
    USE(numbers[last_index()]); /* STRAY */
    printf("lost %d, foreign %d\n", lost, foreign);
    return 0;
}
