/* Faults that are hard to meet twice. The first argument picks one; the file `runs` counts the runs. */
#include "../opaque.h"

#include <fcntl.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

static int run;

static SEPARATE void use_packet(size_t size, size_t index)
{
    volatile char *packet = malloc(size);
    packet[index] = 'x'; /* GUILTY */
    free((void *)packet);
}

/* The last packet is overrun. It has another number in every run. */
static SEPARATE void overrun_late(size_t size)
{
    for (int left = 3 * run; left >= 0; left--)
        use_packet(size, OPAQUE(left ? 0 : size));
}

static void *work(void *is_guilty)
{
    for (int i = 0; i < 20000; i++)
        free(OPAQUE(malloc(i % 100)));
    if (is_guilty)
        overrun_late(21);
    return NULL;
}

static void in_threads(void)
{
    pthread_t threads[4];
    for (long i = 0; i < 4; i++)
        pthread_create(&threads[i], NULL, work, (void *)(long)(i == 2));
    for (int i = 0; i < 4; i++)
        pthread_join(threads[i], NULL);
}

static void in_child(int waited_for)
{
    int parent_alive[2];
    char nothing;
    if (pipe(parent_alive) != 0 || fork() != 0) {
        if (waited_for)
            wait(NULL);
        return;
    }
    close(parent_alive[1]);
    if (waited_for || read(parent_alive[0], &nothing, 1) == 0)
        use_packet(21, 21);
}

/* Reads no further than the line that says "overrun". */
static void by_input(void)
{
    char line[64];
    while (fgets(line, sizeof line, stdin))
        if (strcmp(line, "overrun\n") == 0)
            use_packet(21, 21);
}

int main(int argc, char **argv)
{
    int runs = open("runs", O_WRONLY | O_CREAT | O_APPEND, 0644);
    if (argc < 2 || write(runs, "+", 1) != 1)
        return 2;
    run = (int)lseek(runs, 0, SEEK_CUR);
    dprintf(STDOUT_FILENO, "to stdout\n");
    dprintf(STDERR_FILENO, "to stderr\n");

    const char *mode = argv[1];
    if (strcmp(mode, "always") == 0 || (strcmp(mode, "once") == 0 && run == 1))
        use_packet(21, 21);
    else if (strcmp(mode, "other-number") == 0)
        overrun_late(21);
    else if (strcmp(mode, "other-size") == 0)
        overrun_late(20 + run);
    else if (strcmp(mode, "other-size-later") == 0)
        overrun_late(run < 3 ? 21 : 22);
    else if (strcmp(mode, "threads") == 0)
        in_threads();
    else if (strcmp(mode, "child") == 0 || strcmp(mode, "orphan") == 0)
        in_child(strcmp(mode, "child") == 0);
    else if (strcmp(mode, "input") == 0)
        by_input();
    return 0;
}
