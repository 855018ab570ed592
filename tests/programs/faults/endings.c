// Ways for a process to end, or to lose its way to the log, with something to report.
// flags: -O0 -w
#include "modes.h"

#include <sys/syscall.h>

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

static void data_at_stderr(void)
{
    enum { CLOSE, FCLOSE, CLOSEFROM, SYSCALL, UNSEEN, IN_CHILD, ALREADY };
    if (given[0] == IN_CHILD && fork()) {
        wait(NULL);
        return;
    }
    if (given[0] == FCLOSE)
        fclose(stderr);
    else if (given[0] == CLOSEFROM)
        closefrom(2);
    else if (given[0] == SYSCALL)
        syscall(SYS_close, 2);
    else if (given[0] == UNSEEN)
        fclose(fdopen(2, "w"));
    else if (given[0] != ALREADY)
        close(2);
    CHECK(open("data", O_WRONLY | O_CREAT, 0600) == 2 && write(2, "rows", 4) == 4);
    lose();
}

static void redirected_stderr(void)
{
    if (given[0]) {
        CHECK(freopen("errors", "w", stderr));
    } else {
        int file = open("errors", O_WRONLY | O_CREAT, 0600);
        CHECK(close(2) == 0 && dup2(file, 2) == 2);
    }
    if (!vfork())
        _exit(dup2(1, 2));
    lose();
}

static void jailed(void)
{
    if (chroot(".") != 0) {
        puts("chroot is not allowed");
        exit(77);
    }
    CHECK(setuid(65534) == 0);
    if (given[0] == 1)
        closefrom(3);
    for (int number = 3; given[0] == 0 && number < 2000; number++)
        close(number);
    for (int number = 3; given[0] == 2 && number < 2000; number++)
        syscall(SYS_close, number);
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
     MODE(without_stderr), MODE(without_stderr_for_long), MODE(data_at_stderr), MODE(redirected_stderr),
     MODE(jailed), MODE(with_thread), MODE(protect_only_pointer))
