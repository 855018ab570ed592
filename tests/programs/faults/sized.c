// One bad access in each case, for the suppressions that name a size or a system call.
// flags: -O0 -w -fno-builtin
#include "modes.h"

static void *freed(void)
{
    void *block = calloc(1, 32);
    free(block);
    return block;
}

static void store_byte(void)
{
    *(char *)freed() = 1;
}

static void load_int(void)
{
    sink = *(int *)freed();
}

static void overflow_byte(void)
{
    char *block = malloc(10);
    block[10] = 1;
    free(block);
}

static void copy_string(void)
{
    strcpy(freed(), "abc");
}

static void write_freed(void)
{
    sink = write(open("/dev/null", O_WRONLY), freed(), 32);
}

MAIN(MODE(store_byte), MODE(load_int), MODE(overflow_byte), MODE(copy_string), MODE(write_freed))
