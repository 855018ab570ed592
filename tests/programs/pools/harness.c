// Loses packets and items step by step, and prints what its own leak checks count.
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <valgrind/memcheck.h>

#define APART static __attribute__((noipa))

static char *arena;
static size_t used = 64;
static void *volatile kept[2];

APART void **take(size_t size)
{
    char *item = arena + used;
    used += size + 32;
    VALGRIND_MALLOCLIKE_BLOCK(item, size, 16, 0); /* ALLOCATED */
    return memset(item, 0, size);
}

APART void keep_chain(void)
{
    void **item = kept[0] = take(16);
    *item = take(32);
    *(void **)*item = calloc(1, 1000);
}

APART void keep_by_middle(void)
{
    kept[1] = take(48) + 3;
}

APART void return_owner(void)
{
    void **item = take(64);
    *item = calloc(1, 7);
    VALGRIND_FREELIKE_BLOCK(item, 16);
}

APART void lose_chain(void)
{
    kept[0] = NULL;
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

APART void step(void (*act)(void))
{
    unsigned long bytes[4], blocks[4];
    act();
    forget();
    if (act == return_owner)
        VALGRIND_DO_ADDED_LEAK_CHECK;
    else
        VALGRIND_DO_QUICK_LEAK_CHECK;
    VALGRIND_COUNT_LEAKS(bytes[0], bytes[1], bytes[2], bytes[3]);
    VALGRIND_COUNT_LEAK_BLOCKS(blocks[0], blocks[1], blocks[2], blocks[3]);
    for (int i = 0; i < 4; i++)
        printf("%lu/%lu ", bytes[i], blocks[i]);
    printf("%u\n", VALGRIND_COUNT_ERRORS);
}

int main(void)
{
    setvbuf(stdout, NULL, _IONBF, 0);
    arena = malloc(4096);
    VALGRIND_MAKE_MEM_NOACCESS(arena, 4096);
    step(keep_chain);
    step(keep_by_middle);
    step(return_owner);
    step(lose_chain);
    VALGRIND_PRINTF("%s, ", "one");
    printf("%d\n", VALGRIND_PRINTF("%d\n", 22));
    for (int i = 0; i < 2; i++)
        VALGRIND_DISCARD_TRANSLATIONS(&used, 1);
}
