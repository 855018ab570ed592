/* Makes two packets, the second of them lost, then says "ready" and waits for the end of its input. */
#include "../opaque.h"

#include <stdlib.h>
#include <unistd.h>

char *kept;

static SEPARATE void lose(void)
{
    USE(malloc(77)); /* LOST */
}

static SEPARATE void wipe_stack(void)
{
    char junk[16384] = {0};
    USE(junk);
}

int main(void)
{
    kept = malloc(33); /* KEPT */
    lose();
    wipe_stack();
    char byte;
    if (write(STDOUT_FILENO, "ready\n", 6) != 6) /* READY */
        return 1;
    return (int)read(STDIN_FILENO, &byte, 1);
}
