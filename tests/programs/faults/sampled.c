// Faults that one run can only name if their packet was sampled.
// flags: -O0 -w
#include "modes.h"

#include <sys/prctl.h>
#include <sys/stat.h>

static void *kept[1000000];

static void read_freed(void)
{
    long *record = malloc(given[0]);
    free(record);
    sink = record[0]; /* READ_FREED */
}

static void write_past_end(void)
{
    char *row = malloc(given[0]);
    row[given[0]] = 1; /* WRITE */
    free(row);
}

static void count_past_end(void)
{
    int *counts = calloc(4, sizeof *counts);
    counts[4] = counts[4] * 3 + 1; /* UPDATE */
    free(counts);
}

static void add_past_end(void)
{
    for (long i = 0; i < given[0]; i++)
        free(malloc(1));
    double *sums = calloc(5, sizeof *sums);
    float *weights = calloc(5, sizeof *weights);
    sums[5] += 0.001;
    weights[5] += 0.001F;
    free(sums);
    free(weights);
}

static void read_before_start(void)
{
    for (int i = 0; i < 8; i++) {
        char *row = malloc(32);
        sink = row[-1]; /* BEFORE */
        free(row);
    }
}

/* The long-lived packets come from many stacks, so that they would take all memory if they could. */
static void hoard(unsigned path, void **place)
{
    if (path <= 1)
        *place = malloc(24);
    else if (path & 1)
        hoard(path / 2, place);
    else
        hoard(path / 2, place);
}

static void late_site(void)
{
    for (unsigned i = 0; i < 1000000; i++)
        hoard(1024 + i % 1024, &kept[i]);
    given[0] = 40;
    read_freed();
}

static void hot_site(void)
{
    for (long i = 0; i < 20000000; i++) {
        long *record = malloc(16);
        free(record);
        if (i > 1000000)
            sink = record[0]; /* HOT */
    }
}

static void repeat_overflow(void)
{
    for (int i = 0; i < 200000; i++) {
        char *name = malloc(21);
        name[20] = 0;
        if (i > 100000 && i % 1000 == 0)
            name[21] = 1; /* REPEATED */
        free(name);
    }
    puts("done");
}

static void go_on(void)
{
    given[0] = 32;
    read_freed();
    write_past_end();
    puts("done");
}

static void kernel_overflows(void)
{
    char *small = malloc(16);
    if (given[0])
        stat("/", (struct stat *)small);
    else
        read(open("/dev/zero", O_RDONLY), small, 24);
    free(small);
}

static void own_handler(int number)
{
    _exit(number);
}

static void read_under_handler(void)
{
    signal(SIGSEGV, own_handler);
    read_freed();
}

static void read_when_locked(void)
{
    free(malloc(1));
    if (mlockall(MCL_CURRENT | MCL_FUTURE) != 0) {
        puts("mlockall is not allowed");
        exit(77);
    }
    read_freed();
}

static void read_in_child(void)
{
    free(malloc(1));
    if (fork())
        wait(NULL);
    else
        read_freed();
}

static void count_mappings(void)
{
    for (unsigned i = 0; i < 200000; i++)
        hoard(1024 + i % 1024, &kept[i]);
    FILE *maps = fopen("/proc/self/maps", "r");
    for (int byte; (byte = getc(maps)) != EOF;)
        sink += byte == '\n';
    printf("%ld\n", sink);
}

static void come_and_go(void)
{
    for (int i = 0; i < 100000; i++)
        free(OPAQUE(malloc(16)));
}

static void overflow_while_deaf(void)
{
    sigset_t all;
    sigfillset(&all);
    int (*block)(int, const sigset_t *, sigset_t *) = dlsym(dlopen("libc.so.6", RTLD_NOW), "sigprocmask");
    block(SIG_BLOCK, &all, NULL);
    char *row = malloc(16);
    row[16] = 1;
    free(row);
}

static void read_without_cycle_counter(void)
{
    prctl(PR_SET_TSC, PR_TSC_SIGSEGV);
    come_and_go();
    read_freed();
}

MAIN(MODE(read_freed), MODE(write_past_end), MODE(count_past_end), MODE(add_past_end),
     MODE(read_before_start), MODE(late_site), MODE(hot_site), MODE(repeat_overflow), MODE(go_on),
     MODE(kernel_overflows), MODE(read_under_handler), MODE(read_when_locked), MODE(read_in_child),
     MODE(count_mappings), MODE(come_and_go), MODE(overflow_while_deaf), MODE(read_without_cycle_counter))
