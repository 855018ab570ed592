// Faults and leaks that go through libc, one in each case, for entries that must suit every tool.
// flags: -O0 -w -fno-builtin -pthread
#include <fcntl.h>
#include <pthread.h>
#include <spawn.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <string>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/uio.h>
#include <unistd.h>
#if __has_include(<valgrind/memcheck.h>)
#include <valgrind/memcheck.h>
#endif

static void *volatile held;
static volatile int sink;

static char *freed()
{
    char *path = strdup("./missing");
    free(path);
    return path;
}

static void *unset()
{
    return held = malloc(16);
}

static int a_socket()
{
    int ends[2];
    socketpair(AF_UNIX, SOCK_STREAM, 0, ends);
    return ends[0];
}

static void lose()
{
    held = malloc(7);
    held = nullptr;
}

static void format(const char *pattern, ...)
{
    char *text;
    va_list list;
    va_start(list, pattern);
    vasprintf(&text, pattern, list);
    va_end(list);
}

static void *read_freed(void *)
{
    sink = *freed();
    return nullptr;
}

static void overflow_known(char *packet)
{
    packet[10] = 1;
}

static void overflow_new(char *packet)
{
    packet[11] = 2;
}

static void scrub_stack()
{
    volatile char bytes[16384];
    for (volatile char &byte : bytes)
        byte = 0;
}

static void work(const std::string &name, char **words)
{
    char *text = nullptr;
    size_t size;
    struct stat status;
    pthread_t thread;
    pid_t child;
    if (name == "asprintf")
        asprintf(&text, "%d", 12345);
    if (name == "vasprintf")
        format("%d", 12345);
    if (name == "getcwd")
        getcwd(nullptr, 0);
    if (name == "fclose")
        fclose(open_memstream(&text, &size));
    if (name == "string")
        new std::string(100, 'x');
    if (name == "atexit")
        atexit(scrub_stack), atexit(lose);
    for (int i = 1; name == "overflow" && words[i]; i++) {
        char *packet = (char *)malloc(10);
        (i == 1 ? overflow_known : overflow_new)(packet);
        free(packet);
    }
    if (name == "write")
        write(a_socket(), freed(), 4);
    if (name == "writev") {
        iovec part = {freed(), 4};
        writev(a_socket(), &part, 1);
    }
    if (name == "open")
        open(freed(), O_RDONLY);
    if (name == "stat")
        stat(freed(), &status);
    if (name == "lstat")
        lstat(freed(), &status);
    if (name == "execv")
        execv(freed(), words);
    if (name == "posix_spawn")
        posix_spawn(&child, freed(), nullptr, nullptr, words, environ);
    if (name == "execve") {
        char *variables[] = {freed(), nullptr};
        execve("./missing", words, variables);
    }
    if (name == "wild_path")
        execv((char *)8, words);
    if (name == "unset_write")
        write(a_socket(), unset(), 16);
    if (name == "unset_send")
        send(a_socket(), unset(), 16, 0);
    if (name == "unset_exit")
        exit(*(int *)unset());
#ifdef VALGRIND_CHECK_MEM_IS_DEFINED
    if (name == "check_defined")
        VALGRIND_CHECK_MEM_IS_DEFINED(unset(), 16);
    if (name == "check_addressable")
        VALGRIND_CHECK_MEM_IS_ADDRESSABLE(freed(), 4);
#endif
    if (name == "after_realloc") {
        text = (char *)malloc(4);
        held = realloc(text, 1000);
        sink = *text;
    }
    if (name == "after_fclose") {
        FILE *file = fopen("/dev/null", "r");
        fclose(file);
        sink = *(char *)file;
    }
    if (name == "in_thread") {
        pthread_create(&thread, nullptr, read_freed, nullptr);
        pthread_join(thread, nullptr);
        read_freed(nullptr);
    }
}

int main(int, char **words)
{
    work(words[1], words);
    scrub_stack();
}
