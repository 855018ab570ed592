// Does to the heap what stdin tells it, a command a line, and answers each with a number on stdout.
// It allocates nothing for itself, so the first packet of the script is number 1.
//
//   malloc SLOT SIZE, calloc SLOT SIZE, realloc SLOT SIZE, memalign SLOT SIZE ALIGNMENT
//                               the address, or minus errno
//   free SLOT                   the slot keeps its stale pointer
//   forget SLOT                 loses the pointer
//   peek SLOT OFFSET            the byte there
//   flip SLOT OFFSET BITS       the byte after changing these bits
//   fill SLOT SIZE BYTE, verify SLOT SIZE BYTE
//   fork                        the child carries on, and the parent ends normally after it
//   chdir, block SIGNAL, raise SIGNAL, exit STATUS
#include "../common.h"

enum { SLOTS = 256 };
unsigned char *slots[SLOTS];

static long stored(long slot, void *block)
{
    if (!block)
        return -errno;
    slots[slot] = block;
    return (long)block;
}

static long change_heap(const char *verb, long slot, long size, long alignment)
{
    void *block = NULL;
    if (strcmp(verb, "malloc") == 0)
        block = malloc(size); /* MALLOC */
    else if (strcmp(verb, "calloc") == 0)
        block = calloc(size, 1);
    else if (strcmp(verb, "realloc") == 0)
        block = realloc(slots[slot], size);
    else if (strcmp(verb, "memalign") == 0)
        block = memalign(alignment, size);
    else
        CHECK(!"a known command");
    return stored(slot, block);
}

static long fork_and_wait(void)
{
    pid_t child = fork();
    if (child == 0)
        return getpid();
    CHECK(waitpid(child, NULL, 0) == child);
    exit(0);
}

static long block_signal(int number)
{
    sigset_t set;
    sigemptyset(&set);
    sigaddset(&set, number);
    return sigprocmask(SIG_BLOCK, &set, NULL);
}

static SEPARATE long obey(const char *verb, long first, long second, long third)
{
    CHECK(first >= 0 && first < SLOTS);
    unsigned char *block = slots[first];
    if (strcmp(verb, "free") == 0)
        free(block); /* FREE */
    else if (strcmp(verb, "forget") == 0)
        slots[first] = NULL;
    else if (strcmp(verb, "peek") == 0)
        return block[second];
    else if (strcmp(verb, "flip") == 0)
        return block[second] ^= third;
    else if (strcmp(verb, "fill") == 0)
        memset(block, (int)third, second);
    else if (strcmp(verb, "verify") == 0)
        CHECK(all_bytes_are(block, second, third));
    else if (strcmp(verb, "fork") == 0)
        return fork_and_wait();
    else if (strcmp(verb, "chdir") == 0)
        return chdir("..");
    else if (strcmp(verb, "block") == 0)
        return block_signal((int)first);
    else if (strcmp(verb, "raise") == 0)
        return raise((int)first);
    else if (strcmp(verb, "exit") == 0)
        exit((int)first);
    else
        return change_heap(verb, first, second, third);
    return 0;
}

static SEPARATE void obey_line(char *line)
{
    const char *verb = strsep(&line, " ");
    long operands[3] = {0};
    for (int i = 0; i < 3 && line; i++)
        operands[i] = strtol(line, &line, 0);
    char answer[32];
    int length = snprintf(answer, sizeof answer, "%ld\n", obey(verb, operands[0], operands[1], operands[2]));
    CHECK(write(STDOUT_FILENO, answer, length) == length);
}

int main(void)
{
    static char script[1 << 20];
    size_t length = 0;
    for (ssize_t count; (count = read(STDIN_FILENO, script + length, sizeof script - 1 - length)) > 0;)
        length += count;
    for (char *rest = script; rest && *rest;)
        obey_line(strsep(&rest, "\n"));
    scrub_stack();
    return 0;
}
