// Loses packets from two lines, and prints how many errors each check for changes adds.
#include <stdio.h>
#include <stdlib.h>
#include <valgrind/memcheck.h>

#define APART static __attribute__((noipa))

enum { ADDED = 1, CHANGED, NEW };

static void *volatile last;

APART void lose(int round)
{
    last = malloc(10);
    if (round == 2)
        last = malloc(20);
    last = NULL;
}

APART void forget(void)
{
    volatile char dead[8192];
    for (size_t i = 0; i < sizeof dead; i++)
        dead[i] = 0;
    __asm__ volatile(".irp r, eax, ecx, edx, esi, edi, r8d, r9d, r10d, r11d; xor %%\\r, %%\\r; .endr"
                     :
                     :
                     : "rax", "rcx", "rdx", "rsi", "rdi", "r8", "r9", "r10", "r11", "cc");
}

int main(int count, char **words)
{
    int changes = words[count - 1][0] == 'a' ? ADDED : words[count - 1][0] == 'c' ? CHANGED : NEW;
    for (volatile int round = 0; round < 4; round++) {
        unsigned before = VALGRIND_COUNT_ERRORS;
        if (round < 3)
            lose(round);
        forget();
        /* Older headers have no macro for NEW. */
        VALGRIND_DO_CLIENT_REQUEST_STMT(VG_USERREQ__DO_LEAK_CHECK, 0, changes, 0, 0, 0);
        printf("%u ", VALGRIND_COUNT_ERRORS - before);
    }
}
