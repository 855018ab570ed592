// One double free happens five times, and then a different fault once.
#include "../common.h"

int main(void)
{
    for (int i = 0; i < OPAQUE(5); i++) {
        char *block = malloc(10);
        free(OPAQUE(block));
        free(OPAQUE(block));
    }
    char *block = OPAQUE(malloc(10));
    block[10] = '\0';
    free(OPAQUE(block));
    puts("finished");
    return 0;
}
