// Ways for a process to end, or to lose its way to the log, with something to report.
// flags: -O0 -w
#include "modes.h"

static void lose(void)
{
    sink = (long)malloc(77); /* LOST */
    sink = 0;
}

static void overflow(void)
{
    char *word = malloc(5); /* ALLOCATED */
    word[5] = 0;
    free(word);
}

static void by_signal(void)
{
    char *volatile held = malloc(10);
    lose();
    raise(given[0]);
}

static void on_signal(int number)
{
    write(STDOUT_FILENO, "handled\n", 8);
}

static void by_handled_signal(void)
{
    signal(given[0], on_signal);
    raise(given[0]);
}

/* The signal may come while ckalloc holds a lock. */
static void while_allocating(void)
{
    lose();
    puts("ready");
    fflush(stdout);
    for (;;)
        free(malloc(100000));
}

static void at_once(void)
{
    char *volatile held = malloc(10);
    lose();
    _exit(3);
}

static void child_at_once(void)
{
    if (!fork())
        at_once();
    wait(NULL);
}

static void without_stderr(void)
{
    fclose(stderr);
    lose();
}

static void without_stderr_for_long(void)
{
    fclose(stderr);
    getchar();
}

static void jailed(void)
{
    if (chroot(".") != 0) {
        puts("chroot is not allowed");
        exit(77);
    }
    CHECK(setuid(65534) == 0);
    if (given[0])
        closefrom(3);
    for (int number = 3; !given[0] && number < 2000; number++)
        close(number);
    overflow();
}

static void *rest(void *unused)
{
    for (;;)
        pause();
}

static void with_thread(void)
{
    start_thread(rest, NULL);
    lose();
}

static void protect_only_pointer(void)
{
    static void **table;
    CHECK(posix_memalign((void **)&table, 65536, 65536) == 0);
    table[5] = malloc(9);
    CHECK(mprotect(table, 65536, PROT_NONE) == 0);
}

MAIN(MODE(by_signal), MODE(by_handled_signal), MODE(while_allocating), MODE(at_once), MODE(child_at_once),
     MODE(without_stderr), MODE(without_stderr_for_long), MODE(jailed), MODE(with_thread),
     MODE(protect_only_pointer))
