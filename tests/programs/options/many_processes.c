// Sixteen processes at once each lose packets from forty stacks, whose findings are long lines.
#include "../common.h"

enum { PROCESSES = 16, STACKS = 40 };

static SEPARATE void lose_at_depth(int depth)
{
    if (depth)
        lose_at_depth(depth - 1);
    else
        USE(malloc(100));
    USE(depth);
}

int main(void)
{
    for (int i = 0; i < PROCESSES; i++) {
        if (fork() == 0) {
            for (int depth = 0; depth < OPAQUE(STACKS); depth++)
                lose_at_depth(depth);
            scrub_stack();
            exit(0);
        }
    }
    while (wait(NULL) > 0)
        continue;
    return 0;
}
