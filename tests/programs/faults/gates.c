// Ways for a fault or a leak to slip past a gate. The first number is the bug, and the second is the case's.
// flags: -O0 -w
#include "modes.h"

#include <spawn.h>
#include <sys/resource.h>
#include <sys/syscall.h>

enum { CORRECT, DOUBLE_FREE, LEAK };

static void *volatile kept;

static void do_work(void)
{
    kept = malloc(20);
    char *volatile record = malloc(30);
    if (given[0] != LEAK)
        free(record);
    if (given[0] == DOUBLE_FREE)
        free(record);
    record = NULL;
}

static void work(void)
{
    do_work();
    scrub_stack();
}

static void without_descriptors(void)
{
    CHECK(setrlimit(RLIMIT_NOFILE, &(struct rlimit){64, 64}) == 0);
    FILE *last = NULL;
    for (FILE *next; (next = fopen("rows", "a"));)
        last = next;
    fputs("row", last);
    work();
}

static void without_memory(void)
{
    free(malloc(30));
    scrub_stack();
    CHECK(setrlimit(RLIMIT_AS, &(struct rlimit){1L << 30, 1L << 30}) == 0);
    for (size_t size = 1 << 29; size >= 4096; size /= 2)
        while (mmap(NULL, size, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0) != MAP_FAILED) {
        }
    work();
}

static void in_jail(void)
{
    if (chroot(".") != 0)
        skip_test("chroot");
    work();
}

static void by_syscall(void)
{
    work();
    syscall(SYS_exit_group, 0);
}

#ifdef __x86_64__
static __attribute__((noinline)) long own_syscall(long number, long argument)
{
    __asm__ volatile("syscall" : "+a"(number) : "D"(argument) : "rcx", "r11", "memory");
    return number;
}

static void *leave_inline(void *unused)
{
    char *volatile held = malloc(10);
    work();
    CHECK(own_syscall(SYS_getpid, 0) == getpid());
    // What malloc left in these would keep the leak reachable.
    __asm__ volatile(".irp name, edx, esi, r8d, r9d, r10d; xor %%\\name, %%\\name; .endr"
                     :
                     :
                     : "rdx", "rsi", "r8", "r9", "r10");
    if (given[1] == 0)
        __asm__ volatile("mov $231, %%eax; syscall" : : "D"(given[2]) : "rax", "memory");
    own_syscall(SYS_exit_group, given[2]);
    return held;
}
#endif

// With a constant number, through a wrapper, and on a small stack.
static void by_inline_syscall(void)
{
#ifdef __x86_64__
    pthread_t thread;
    pthread_attr_t small;
    if (given[1] < 2)
        leave_inline(NULL);
    CHECK(pthread_attr_init(&small) == 0 && pthread_attr_setstacksize(&small, 1 << 16) == 0);
    CHECK(pthread_create(&thread, &small, leave_inline, NULL) == 0);
    pthread_join(thread, NULL);
#endif
    abort();
}

static void in_child(void)
{
    int status;
    if (!fork()) {
        work();
        _exit(0);
    }
    wait(&status);
    exit(WEXITSTATUS(status));
}

static void in_late_child(void)
{
    pid_t parent = getpid();
    if (fork())
        return;
    while (getppid() == parent)
        usleep(1000);
    usleep(100000);
    work();
}

static void as_daemon(void)
{
    CHECK(daemon(1, 1) == 0);
    work();
}

static void with_child_killed(void)
{
    if (!fork())
        raise(SIGKILL);
    wait(NULL);
}

static void after_failed_exec(void)
{
    execl("missing", "missing", NULL);
    raise(SIGKILL);
}

// The shell's own child must not inherit the failure.
static void before_exec(void)
{
    work();
    if (given[1])
        clearenv();
    execl("/bin/sh", "sh", "-c", "/bin/true && echo child passed; exec /bin/true", NULL);
}

static void behind_launcher(void)
{
    enum { EXECVE, CLEARENV, OTHER_PRELOAD, SYSCALL, SPAWN, SYSTEM, POPEN };
    char self[4096] = "", bug[] = {'0' + given[0], 0}, command[4200];
    CHECK(readlink("/proc/self/exe", self, sizeof self - 1) > 0);
    char *words[] = {self, "work", bug, NULL};
    int status = 0;
    pid_t child;
    if (given[1] == EXECVE)
        execve(self, words, (char *[]){NULL});
    if (given[1] == CLEARENV && clearenv() == 0)
        execv(self, words);
    if (given[1] == OTHER_PRELOAD && setenv("LD_PRELOAD", "libm.so.6", true) == 0)
        execvp(self, words);
    if (given[1] == SYSCALL)
        syscall(SYS_execve, self, words, NULL);
    if (given[1] == SPAWN)
        CHECK(posix_spawn(&child, self, NULL, NULL, words, (char *[]){NULL}) == 0 && wait(&status) == child);
    snprintf(command, sizeof command, "exec %s work %s", self, bug);
    if (given[1] == SYSTEM && clearenv() == 0)
        status = system(command);
    if (given[1] == POPEN && clearenv() == 0)
        status = pclose(popen(command, "w"));
    CHECK(given[1] == SPAWN || !environ);
    exit(WIFEXITED(status) ? WEXITSTATUS(status) : 98);
}

static void by_closed_pipe(void)
{
    if (!fork()) {
        work();
        raise(SIGPIPE);
    }
    wait(NULL);
}

static void with_output_unflushed(void)
{
    puts("dropped");
    _exit(0);
}

static void with_deep_plugin(void)
{
    void *plugin = dlopen("./deep_plugin.so", RTLD_DEEPBIND | (given[1] ? RTLD_NOW : RTLD_LAZY));
    CHECK(plugin);
    ((void (*)(long))dlsym(plugin, "plugin_work"))(given[0]);
    CHECK(dlclose(plugin) == 0);
}

static int descend(int levels)
{
    volatile char frame[1 << 16];
    frame[0] = 1;
    return levels ? descend(levels - 1) + frame[0] : 0;
}

static void deeply(void)
{
    descend(400);
}

static void with_alignment(void)
{
    for (size_t size = 1; size < 100000; size += 1 + size / 8) {
        void *block = malloc(size);
        CHECK((uintptr_t)block % 128 == 0);
        block = realloc(block, size + 9);
        CHECK((uintptr_t)block % 128 == 0);
        free(block);
    }
}

MAIN(MODE(work), MODE(without_descriptors), MODE(without_memory), MODE(in_jail), MODE(by_syscall),
     MODE(in_child), MODE(in_late_child), MODE(as_daemon), MODE(with_child_killed), MODE(after_failed_exec),
     MODE(behind_launcher), MODE(by_closed_pipe), MODE(with_output_unflushed), MODE(with_deep_plugin),
     MODE(by_inline_syscall), MODE(deeply), MODE(with_alignment), MODE(before_exec))
