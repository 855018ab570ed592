// Calls that touch no byte are given the address just past a packet.
// flags: -fno-builtin
#include "../common.h"

int main(void)
{
    size_t none = OPAQUE(0);
    char *block = filled_block(32, 'b');
    char *end = block + 32;
    memcpy(end, block, none);
    memmove(block, end, none);
    memset(end, 1, none);
    strncpy(end, end, none);
    CHECK(memcmp(end, block, none) == 0 && strncmp(end, block, none) == 0);
    CHECK(!memchr(end, 'b', none) && strnlen(end, none) == 0 && snprintf(end, none, "text") == 4);
    CHECK(write(STDOUT_FILENO, end, none) == 0 && fwrite(end, 1, none, stdout) == 0);
    printf("[%.*s]\n", (int)none, end);
    free(block);
    return 0;
}
