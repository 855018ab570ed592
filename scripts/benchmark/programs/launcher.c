/* launcher RESULT REPEATS [NAME=VALUE...] -- PROGRAM...
 * Runs a program and writes "seconds-per-run processor-seconds peak-KiB" to RESULT. A child's peak memory
 * starts at its parent's size, so the parent has to be this small. Only the child gets the variables. */
#include <errno.h>
#include <signal.h>
#include <spawn.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

#include "measure.h"

int main(int argc, char **argv)
{
    long repeats = count_argument(argc, argv, 2);
    char **command = argv + 3;
    for (; *command && strcmp(*command, "--") != 0; command++)
        putenv(*command);
    if (!*command || !*++command)
        fail("no program after --");
    setrlimit(RLIMIT_CORE, &(struct rlimit){0, 0});

    int status = 0;
    struct rusage usage = {0};
    double start = seconds();
    for (long i = 0; i < repeats && status == 0; i++) {
        pid_t child;
        errno = posix_spawnp(&child, command[0], NULL, NULL, command, environ);
        if (errno || wait4(child, &status, 0, &usage) < 0) {
            perror(command[0]);
            return 127;
        }
    }
    double elapsed = seconds() - start;

    FILE *result = fopen(argv[1], "w");
    if (!result)
        fail("cannot write the result");
    double busy = (double)(usage.ru_utime.tv_sec + usage.ru_stime.tv_sec) +
                  (double)(usage.ru_utime.tv_usec + usage.ru_stime.tv_usec) / 1e6;
    fprintf(result, "%.9f %.6f %ld\n", elapsed / repeats, busy, usage.ru_maxrss);
    fclose(result);
    if (WIFSIGNALED(status))
        raise(WTERMSIG(status));
    return WIFEXITED(status) ? WEXITSTATUS(status) : 1;
}
