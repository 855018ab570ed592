// A preload whose dlsym allocates, as glibc's did before 2.34, and keeps the blocks of its first call.
#include "../../common.h"

void *dlsym_blocks[3];

static void allocate_blocks(void)
{
    free(filled_block(40, 'x'));
    dlsym_blocks[0] = filled_block(100, 'a');
    dlsym_blocks[1] = OPAQUE(calloc(10, 10));
    CHECK(dlsym_blocks[1] && all_bytes_are(dlsym_blocks[1], 100, 0));
    dlsym_blocks[2] = realloc(filled_block(100, 'c'), 200);
}

void *dlsym(void *restrict handle, const char *restrict name)
{
    static bool called;
    if (!called) {
        called = true;
        allocate_blocks();
    }
    static const char *const versions[] = {"GLIBC_2.34", "GLIBC_2.17", "GLIBC_2.2.5"};
    void *(*next)(void *, const char *) = NULL;
    for (int i = 0; i < 3 && !next; i++)
        next = dlvsym(RTLD_NEXT, "dlsym", versions[i]);
    CHECK(next);
    return next(handle, name);
}
