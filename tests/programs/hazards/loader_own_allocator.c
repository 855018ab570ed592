// The program has a malloc of its own, which no preload can replace.
// flags: -rdynamic -fno-builtin
// notice: nothing is tracked
#include "../common.h"

static _Alignas(16) char arena[1 << 20];
static size_t arena_used;

void *malloc(size_t size)
{
    char *block = arena + arena_used;
    arena_used += (size + 16) / 16 * 16;
    CHECK(arena_used < sizeof arena / 2);
    return block;
}

void *calloc(size_t nmemb, size_t size)
{
    return malloc(nmemb * size);
}

void *realloc(void *ptr, size_t size)
{
    return ptr ? memmove(malloc(size), ptr, size) : malloc(size);
}

void free(void *ptr)
{
    CHECK(!ptr || (uintptr_t)ptr - (uintptr_t)arena < sizeof arena);
}

int main(void)
{
    churn(50);
    char *copy = strdup("from libc");
    puts(copy);
    free(copy);
    return 0;
}
