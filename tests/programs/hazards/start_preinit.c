// The program allocates before any constructor, even libc's.
#include "../common.h"

static char *first_block;

static void before_everything(void)
{
    first_block = filled_block(100, 'f');
}

static __attribute__((used, section(".preinit_array"))) void (*const preinit)(void) = before_everything;

int main(void)
{
    CHECK(all_bytes_are(first_block, 100, 'f'));
    free(first_block);
    return 0;
}
