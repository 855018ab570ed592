/* The ways in which compiled C passes control. */
#include "../stray.h"

#include <setjmp.h>
#include <ucontext.h>

static volatile int *numbers;
static long last;

static SEPARATE int interpret(const unsigned char *code)
{
    static void *const labels[] = {&&add, &&twice, &&fetch, &&stop};
    int value = 0;
    goto *labels[*code++];
add:
    value += numbers[3];
    goto *labels[*code++];
twice:
    value *= numbers[2];
    goto *labels[*code++];
fetch:
    USE(numbers[last]); /* STRAY */
    goto *labels[*code++];
stop:
    return value;
}

static SEPARATE int choose(int which)
{
    switch (which) {
    case 0:
        return numbers[1] + 10;
    case 1:
        numbers[0] = 5;
        /* fall through */
    case 2:
        return numbers[0] * 3;
    case 3:
        return puts("three") > 0;
    case 4:
        USE(numbers[last]); /* STRAY */
        return 4;
    case 5:
        return numbers[4] - numbers[2];
    case 6:
        return choose(numbers[2]) ^ 1;
    default:
        return -1;
    }
}

static SEPARATE __attribute__((cold)) void complain(int value)
{
    printf("rare %d\n", value);
}

static SEPARATE int with_cold_part(void)
{
    int sum = 0;
    for (int i = 0; i < last - (last == COUNT); i++) {
        if (numbers[i] == 6) {
            complain(i);
            USE(numbers[last]); /* STRAY */
        }
        sum += numbers[i];
    }
    return sum;
}

static SEPARATE int ends_in_libc(const char *text)
{
    USE(numbers[last]); /* STRAY */
    return puts(text);
}

static SEPARATE int ends_in_pointer(int (*next)(int))
{
    return next(numbers[5]);
}

/* With -fipa-ra, its caller keeps values in registers that it does not touch. */
static __attribute__((noinline)) int modest(const volatile int *from)
{
    return from[1];
}

static SEPARATE long trusting(long a, long b, long c, long d, long e)
{
    for (int i = 0; i < 5; i++) {
        a += modest(numbers + i) + e;
        b ^= a, c += b, d -= c, e += d;
    }
    return a + b + c + d + e;
}

static jmp_buf back;

static SEPARATE void leap(void)
{
    longjmp(back, numbers[2]);
}

static ucontext_t outer, inner;

static void coroutine(void)
{
    for (;;) {
        numbers[0]++;
        swapcontext(&inner, &outer);
        USE(numbers[last]); /* STRAY */
    }
}

int main(void)
{
    numbers = new_numbers();
    last = last_index();
    printf("%d\n", interpret((const unsigned char[]){0, 1, 2, 0, 1, 3}));
    for (int i = 0; i < 8; i++)
        printf("%d\n", choose(i));
    printf("%d\n", with_cold_part());
    ends_in_libc("tail");
    printf("%d %ld\n", ends_in_pointer(choose), trusting(1, 2, 3, 4, 5));
    if (setjmp(back) == 0)
        leap();
    USE(numbers[last]); /* STRAY */

    enum { STACK_SIZE = 64 * 1024 };
    getcontext(&inner);
    inner.uc_stack = (stack_t){.ss_sp = malloc(STACK_SIZE), .ss_size = STACK_SIZE};
    makecontext(&inner, coroutine, 0);
    for (int i = 0; i < 3; i++)
        swapcontext(&outer, &inner);
    printf("%d\n", numbers[0]);
    return 0;
}
