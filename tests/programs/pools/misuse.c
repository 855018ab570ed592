// Misuses of an annotated pool. The first word names the misuse, the second where the pool's memory lies.
// flags: -fno-builtin -fno-ipa-icf
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>
#include <valgrind/memcheck.h>

#define APART static __attribute__((noipa))

enum { RED_ZONE = 8, ARENA = 4096 };

static char pool;
static char in_data[ARENA] __attribute__((aligned(16))) = {1};
static char *arena;
static size_t used = 16;
static void *volatile kept;
static volatile long sink;

APART char *take(size_t size)
{
    char *item = arena + used + RED_ZONE;
    used += (size + 7) / 8 * 8 + 2 * RED_ZONE;
    VALGRIND_MEMPOOL_ALLOC(&pool, item, size); /* ALLOCATED */
    memset(item, 'x', size);
    return item;
}

APART void give_back(char *item)
{
    VALGRIND_MEMPOOL_FREE(&pool, item); /* FREED double_return stranger */
}

APART void overflow(volatile char *item)
{
    item[21] = 1; /* overflow */
}

APART void underflow(volatile char *item)
{
    sink = (unsigned char)item[-1]; /* underflow */
}

APART void read_returned(char *item)
{
    give_back(item);
    sink = *(volatile long *)(item + 8); /* read_returned */
}

APART void copy_over(char *item)
{
    memcpy(item, "more than twenty-one bytes", 24); /* copy_over */
    sink = 0;
}

APART void measure_returned(char *item)
{
    item[4] = 0;
    give_back(item);
    if (strlen(item) != 4) /* measure_returned */
        abort();
}

APART void receive_over(char *item)
{
    int ends[2];
    if (pipe(ends) || write(ends[1], "more than twenty-one bytes", 24) != 24)
        abort();
    sink = read(ends[0], item, 24); /* receive_over */
}

APART void double_return(char *item)
{
    give_back(item);
    give_back(item);
}

APART void stranger(char *item)
{
    give_back(item + 4);
}

APART void no_pool(char *item)
{
    VALGRIND_MEMPOOL_FREE(&used, item); /* no_pool */
}

APART void after_destroy(volatile char *item)
{
    VALGRIND_DESTROY_MEMPOOL(&pool);
    item[0] = 1; /* after_destroy */
}

APART void after_trim(volatile char *item)
{
    VALGRIND_MEMPOOL_TRIM(&pool, item, 8);
    item[7] = 1;
    item[8] = 1; /* after_trim */
}

APART void never_handed_out(char *item)
{
    (void)item;
    sink = (unsigned char)arena[ARENA / 2]; /* never_handed_out */
}

APART void one_closed_member(char *item)
{
    volatile int *members = (volatile int *)item;
    VALGRIND_MAKE_MEM_NOACCESS(item + 4, 4);
    members[0] = 0;
    members[1] = 1; /* one_closed_member */
    members[2] = 2;
}

APART void checked(char *item)
{
    if (VALGRIND_CHECK_MEM_IS_ADDRESSABLE(item, 21))
        abort();
    if (VALGRIND_CHECK_MEM_IS_ADDRESSABLE(item, 22) != (size_t)item + 21) /* checked */
        abort();
}

APART void shrunk_block(char *item)
{
    (void)item;
    volatile char *block = kept = arena + ARENA / 2;
    VALGRIND_MALLOCLIKE_BLOCK(block, 16, 4, 0);
    VALGRIND_RESIZEINPLACE_BLOCK(block, 16, 40, 4);
    block[39] = 1;
    VALGRIND_RESIZEINPLACE_BLOCK(block, 40, 8, 4);
    block[8] = 1; /* shrunk_block */
    VALGRIND_FREELIKE_BLOCK(block, 4);
}

APART void block_in_returned_item(char *item)
{
    VALGRIND_CREATE_MEMPOOL_EXT(&used, 0, 0, VALGRIND_MEMPOOL_METAPOOL | VALGRIND_MEMPOOL_AUTO_FREE);
    item = arena + ARENA / 2;
    VALGRIND_MEMPOOL_ALLOC(&used, item, 256);
    VALGRIND_MALLOCLIKE_BLOCK(item + 16, 32, 0, 0);
    VALGRIND_MEMPOOL_FREE(&used, item);
    VALGRIND_FREELIKE_BLOCK(item + 16, 0); /* block_in_returned_item */
}

APART void nothing(char *item)
{
    give_back(item);
}

#define CASE(name)                                                                                           \
    {                                                                                                        \
#name, name                                                                                          \
    }

int main(int count, char **words)
{
    static const struct {
        const char *name;
        void *run;
    } cases[] = {CASE(overflow),
                 CASE(underflow),
                 CASE(read_returned),
                 CASE(copy_over),
                 CASE(measure_returned),
                 CASE(receive_over),
                 CASE(double_return),
                 CASE(stranger),
                 CASE(no_pool),
                 CASE(after_destroy),
                 CASE(after_trim),
                 CASE(never_handed_out),
                 CASE(one_closed_member),
                 CASE(checked),
                 CASE(shrunk_block),
                 CASE(block_in_returned_item),
                 CASE(nothing)};
    if (count != 3)
        return 2;
    arena = strcmp(words[2], "heap") == 0 ? malloc(ARENA)
            : strcmp(words[2], "data") == 0
                ? in_data
                : mmap(NULL, ARENA, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    VALGRIND_CREATE_MEMPOOL(&pool, RED_ZONE, 0);
    VALGRIND_MAKE_MEM_NOACCESS(arena, ARENA);
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++)
        if (strcmp(words[1], cases[i].name) == 0)
            ((void (*)(char *))cases[i].run)(take(21));
    printf("%u\n", VALGRIND_COUNT_ERRORS);
}
