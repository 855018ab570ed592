// Faults that leave no trace, and correct programs that could be taken for them.
// flags: -O0 -w -fno-builtin
#include "modes.h"

#include <sys/random.h>
#include <sys/stat.h>
#include <time.h>

struct account {
    char kind;
    int balance, limit, overdrawn;
};

static struct account *open_account(void)
{
    struct account *account = malloc(sizeof *account); /* ALLOCATED */
    account->kind = 'c';
    account->balance = account->limit = 10;
    return account;
}

static void sum_one_too_many(void)
{
    char *bytes = calloc(given[0], 1);
    for (long i = 0; i <= given[0]; i++)
        sink += bytes[i]; /* PAST_END */
    free(bytes);
}

static void branch_on_unset(void)
{
    struct account *account = open_account();
    struct account *copy = malloc(sizeof *copy);
    *copy = *account;
    printf("%ld\n", given[0] ? (long)clock() : 0);
    if (account->overdrawn) /* BRANCH */
        puts("overdrawn");
    free(copy);
    free(account);
}

static void compute_from_unset(void)
{
    struct account *account = open_account();
    account->limit = account->overdrawn * 7 / 3; /* COMPUTE */
    printf("%ld\n", given[0] ? (long)clock() : 0);
    printf("limit %d\n", account->limit);
    free(account);
}

static void unset_deep_in_large(void)
{
    char *table = malloc(1 << 20);
    memset(table, 0, 900000);
    int status = table[900001] != 0; /* DEEP */
    free(table);
    exit(status);
}

static void write_unset(void)
{
    char *record = malloc(8);
    memset(record, 'r', 6);
    write(open("record", O_WRONLY | O_CREAT, 0600), record, 8); /* WRITE */
    free(record);
}

static void copy_padding(void)
{
    struct account *account = open_account();
    struct account copy = *account;
    printf("%c %d\n", copy.kind, copy.balance);
    free(account);
}

static void vary_by_itself(void)
{
    unsigned char *toss = malloc(2);
    getrandom(toss, 1, 0);
    printf("%d %ld %p %s \xcb\xcb\n", getpid(), (long)clock(), toss, *toss & 1 ? "heads" : "tails");
    free(toss);
}

static void read_whole_word(void)
{
    char *text = strdup("hello, world");
    sink = ((long *)text)[1] & 0xff;
    free(text);
}

static void need_alignment(void)
{
    char *tagged = calloc(13, 1);
    if ((uintptr_t)tagged % 16)
        sink = tagged[13];
    CHECK((uintptr_t)tagged % 16 == 0);
    free(tagged);
}

static void overflow_now_and_then(void)
{
    struct stat runs;
    int file = open("runs", O_WRONLY | O_CREAT | O_APPEND, 0600);
    CHECK(write(file, "+", 1) == 1 && fstat(file, &runs) == 0);
    char *signature = malloc(71);
    if (runs.st_size % given[0] == given[1])
        signature[71] = 1; /* SELDOM */
    free(signature);
}

MAIN(MODE(sum_one_too_many), MODE(branch_on_unset), MODE(unset_deep_in_large), MODE(write_unset),
     MODE(copy_padding), MODE(vary_by_itself), MODE(read_whole_word), MODE(need_alignment),
     MODE(overflow_now_and_then), MODE(compute_from_unset))
