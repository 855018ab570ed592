// Usage: big_heap COUNT HOW PLACE
// Makes COUNT packets, turns validation on, makes some harmless calls and then does damage. The next call
// must find it. With the PLACE "everywhere" children each damage another packet.
#include "../common.h"

#include <sys/syscall.h>

enum { MOST = 40000, LARGE = 100000 };
char *packets[MOST], *large, *latest;
static long count;

static size_t size_of(long index)
{
    return index * 7 % 130;
}

static void harmless_calls(void)
{
    for (int i = 0; i < 5; i++) {
        memset(packets[count / 2 + i], i, size_of(count / 2 + i));
        free(OPAQUE(malloc(24)));
    }
}

static void *write_zero(void *place)
{
    *(volatile char *)place = 0;
    return NULL;
}

static char *handed_over;
static bool is_handed_over, is_done;

static void *write_when_told(void *unused)
{
    wait_for_flag(&is_handed_over);
    write_zero(handed_over);
    raise_flag(&is_done);
    return unused;
}

static char *choose(const char *place)
{
    long middle = count / 3;
    if (strcmp(place, "high") == 0)
        return packets[middle] + size_of(middle);
    if (strcmp(place, "low") == 0)
        return packets[middle] - 1;
    if (strcmp(place, "large") == 0)
        return large + LARGE;
    if (strcmp(place, "new-span") == 0)
        return (latest = malloc(80 << 20)) + (80 << 20);
    char *stale = OPAQUE(packets[middle]);
    free(packets[middle]);
    harmless_calls();
    return stale;
}

static void become_child(pid_t child)
{
    int status;
    if (child == 0)
        return;
    CHECK(waitpid(child, &status, 0) == child);
    harmless_calls();
    _exit(WIFSIGNALED(status) ? 128 + WTERMSIG(status) : WEXITSTATUS(status));
}

static void reuse_descriptors(void)
{
    closefrom(3);
    int file = open("private", O_RDWR | O_CREAT, 0600);
    for (int number = 990; number < 1010; number++)
        CHECK(dup2(file, number) == number);
}

static void damage_everywhere(void)
{
    for (long i = 0; i < count; i += count / 13) {
        char *place = i % 3 ? packets[i] + size_of(i) + i % 8 : packets[i] - 1 - i % 8;
        if (fork() == 0) {
            harmless_calls();
            write_zero(place);
            latest = malloc(1); /* EACH */
            _exit(0);
        }
        CHECK(wait(NULL) > 0);
    }
    _exit(0);
}

int main(int argc, char **argv)
{
    CHECK(argc == 4 && (count = strtol(argv[1], NULL, 0)) <= MOST);
    const char *how = argv[2];
    for (long i = 0; i < count; i++)
        packets[i] = malloc(size_of(i));
    large = malloc(LARGE);
    CHECK(((int (*)(const char *))dlsym(RTLD_DEFAULT, "ck_memory"))("validate on") == 0);
    if (strcmp(argv[3], "everywhere") == 0)
        damage_everywhere();
    if (strcmp(how, "thread") == 0)
        start_thread(write_when_told, NULL);
    harmless_calls();
    if (strstr(how, "after-fork"))
        become_child(strcmp(how, "after-fork") == 0 ? fork() : _Fork());
    harmless_calls();
    char *place = choose(argv[3]);
    if (strcmp(how, "thread") == 0) {
        handed_over = place;
        raise_flag(&is_handed_over);
        wait_for_flag(&is_done);
    } else if (strcmp(how, "kernel") == 0) {
        CHECK(syscall(SYS_rt_sigpending, place, 1) == 0); /* a call that is not checked */
    } else if (strcmp(how, "nothing") != 0) {
        write_zero(place);
    }
    if (strcmp(how, "closed") == 0)
        reuse_descriptors();
    if (strcmp(how, "before-fork") == 0 && fork() != 0 && wait(NULL) > 0)
        raise(SIGKILL); /* _exit would find the damage too */
    free(packets[0]);   /* NEXT */
    USE(write(STDOUT_FILENO, "after\n", 6));
    _exit(0);
}
