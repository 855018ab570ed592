/* Stops in the way that its argument names, and then does some more. */
#include "stray.h"

#include <sys/syscall.h>

/* In the program's own code, with an instruction of the same line behind it. */
#define SYSTEM_CALL(number, first, second)                                                                   \
    __asm__ volatile("syscall; inc %0" : "+a"(number) : "D"(first), "S"(second) : "rcx", "r11")

static SEPARATE int inner(volatile int *numbers, char way)
{
    int total = numbers[1];
    if (way == 'c')
        total += OPAQUE((volatile int *)NULL)[3]; /* CRASH */
    if (way == 's')
        total += numbers[COUNT]; /* GUILTY */
    if (way == 'i') {
        long call = SYS_kill, pid = getpid();
        SYSTEM_CALL(call, pid, SIGINT); /* INTERRUPT */
    }
    numbers[2] = 40;   /* AFTER */
    return numbers[2]; /* LAST */
}

static SEPARATE int later(volatile int *numbers)
{
    return numbers[2] + 2; /* LATER */
}

int main(int argc, char **argv)
{
    volatile int *numbers = new_numbers();
    inner(numbers, *argv[argc - 1]); /* CALL */
    printf("result %d\n", later(numbers));
    return 0;
}
