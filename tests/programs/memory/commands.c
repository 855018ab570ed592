// Each argument is a `memory` command, whose result goes to stdout, or one of these:
//   +SIZE allocates   -N frees the N-th of those   !N damages it   ~N loses it
//   ?N asks about its last byte   @N prints its first byte
#define CK_MEM_DEBUG
#include "../common.h"

#include <ckalloc.h>

enum { MOST = 64 };
char *packets[MOST];
static size_t sizes[MOST], count;

static void say(const char *format, long value)
{
    char line[32];
    int length = snprintf(line, sizeof line, format, value);
    CHECK(write(STDOUT_FILENO, line, length) == length);
}

static SEPARATE void obey(const char *word)
{
    size_t n = strtoul(word + !!word[0], NULL, 0);
    char command[64];
    switch (word[0]) {
    case '+':
        sizes[++count] = n;
        packets[count] = malloc(n); /* MALLOC */
        say("%lx\n", (long)packets[count]);
        break;
    case '-':
        free(packets[n]); /* FREE */
        USE(n);
        break;
    case '!':
        packets[n][sizes[n]] = 0;
        break;
    case '@':
        say("%lx\n", (unsigned char)packets[n][0]);
        break;
    case '~':
        packets[n] = NULL;
        break;
    case '?':
        snprintf(command, sizeof command, "packet %p", (void *)(packets[n] + sizes[n] - 1));
        CHECK(ck_memory(command) == 0);
        break;
    default:
        say("=%ld\n", ck_memory(word) ? errno : 0); /* COMMAND */
    }
}

int main(int argc, char **argv)
{
    for (int i = 1; i < argc; i++) {
        obey(argv[i]);
        scrub_stack();
    }
    return 0;
}
