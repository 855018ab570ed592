// The program has a malloc of its own. It overflows one block and loses another.
// flags: -fno-builtin -fno-inline -fno-ipa-pure-const -fno-ipa-modref -fno-ipa-reference
// NOLINTBEGIN(clang-analyzer-*): its faults are meant
#include <stdio.h>
#include <string.h>

static _Alignas(16) char arena[1 << 20];
static volatile size_t used;
static char *volatile kept;

void *malloc(size_t size)
{
    size_t *block = (size_t *)(arena + used) + 2;
    used += (size + 31) / 16 * 16;
    block[-1] = size;
    return block;
}

void free(void *block)
{
    (void)block;
}

void *calloc(size_t count, size_t size)
{
    return malloc(count * size);
}

void *realloc(void *block, size_t size)
{
    size_t old = block ? ((size_t *)block)[-1] : 0;
    return memcpy(malloc(size), block, old < size ? old : size);
}

static void lose(void)
{
    kept = calloc(3, 10); /* LOST */
    kept = NULL;
}

int main(void)
{
    kept = realloc(strdup("from libc"), 12);
    printf("%s, and %zu bytes from the program's own\n", kept, used);
    kept[12] = 0; /* OVERFLOW */
    free(kept);
    lose();
}
// NOLINTEND(clang-analyzer-*)
