// A small server that leaks for each request. It obeys a line of stdin at a time, and answers with its pid.
#include "../common.h"

#include <grp.h>
#include <linux/capability.h>
#include <sys/prctl.h>
#include <sys/syscall.h>

enum { NOBODY = 65534 };
char *cache, *history;
static bool is_resting;

static SEPARATE void serve_request(void)
{
    free(cache);
    cache = OPAQUE(malloc(500));       /* CACHED */
    char **entry = OPAQUE(malloc(48)); /* LEAKING */
    *entry = history;
    history = (char *)entry;
}

static void *read_to_the_end(void *unused)
{
    char byte;
    while (read(STDIN_FILENO, &byte, 1) > 0)
        ;
    return unused;
}

/* A signal for the process would go to any thread that does not block it, and end the program. */
static void take_signals(void)
{
    const int numbers[] = {SIGUSR1, SIGTERM, SIGINT, SIGRTMIN};
    for (size_t i = 0; i < sizeof numbers / sizeof *numbers; i++) {
        sigset_t set;
        sigemptyset(&set);
        sigaddset(&set, numbers[i]);
        CHECK(sigprocmask(SIG_BLOCK, &set, NULL) == 0 && kill(getpid(), numbers[i]) == 0);
        CHECK(sigwaitinfo(&set, NULL) == numbers[i]);
    }
}

/* As setpriv and many daemons do. libc aborts if the last calls succeed in one thread and fail in another. */
static void change_user_then_group(void)
{
    struct __user_cap_header_struct header = {_LINUX_CAPABILITY_VERSION_3, 0};
    struct __user_cap_data_struct rights[2] = {{1 << CAP_SETGID, 1 << CAP_SETGID, 0}};
    CHECK(prctl(PR_SET_KEEPCAPS, 1) == 0 && setuid(NOBODY) == 0);
    CHECK(syscall(SYS_capset, &header, rights) == 0);
    CHECK(setgid(NOBODY) == 0 && setgroups(0, NULL) == 0);
    rights[0].effective = rights[0].permitted = 0;
    CHECK(((int (*)(void *, void *))dlsym(RTLD_DEFAULT, "capset"))(&header, rights) == 0);
}

static void obey(const char *line)
{
    pid_t child;
    if (strcmp(line, "load") == 0) {
        for (int i = 0; i < 100; i++)
            serve_request();
    } else if (strcmp(line, "busy") == 0) {
        start_thread(churn_until, &is_resting);
        start_thread(churn_until, &is_resting);
    } else if (strcmp(line, "fork") == 0 && (child = fork()) != 0) {
        expect_success(child);
        exit(0);
    } else if (strcmp(line, "damage") == 0) {
        cache[OPAQUE(500)] ^= 1;
    } else if (strcmp(line, "close") == 0) {
        closefrom(3);
    } else if (strcmp(line, "signals") == 0) {
        take_signals();
    } else if (strcmp(line, "setuid") == 0) {
        CHECK(setgid(NOBODY) == 0 && setuid(NOBODY) == 0);
    } else if (strcmp(line, "capabilities") == 0) {
        change_user_then_group();
    } else if (strcmp(line, "exec") == 0) {
        execl("/proc/self/exe", "server", NULL);
    } else if (strcmp(line, "leave") == 0) {
        start_thread(read_to_the_end, NULL);
        pthread_exit(NULL);
    }
}

static bool read_line(char *line)
{
    for (; read(STDIN_FILENO, line, 1) == 1; line++) {
        if (*line == '\n') {
            *line = '\0';
            return true;
        }
    }
    return false;
}

int main(void)
{
    char line[64] = "";
    do {
        obey(line);
        int length = snprintf(line, sizeof line, "%d\n", getpid());
        CHECK(write(STDOUT_FILENO, line, length) == length);
    } while (read_line(line));
    return 0;
}
