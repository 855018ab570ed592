// tcmalloc's own calls, mixed with the standard ones.
// flags: -O0 -w -l:libtcmalloc_minimal.so.4
#include "../faults/modes.h"

void *tc_malloc(size_t), *tc_calloc(size_t, size_t), *tc_realloc(void *, size_t),
    *tc_memalign(size_t, size_t);
void *tc_new(size_t), tc_delete(void *), tc_free(void *), tc_free_sized(void *, size_t), __libc_free(void *);
size_t tc_malloc_size(void *), MallocExtension_GetAllocatedSize(void *);
int MallocExtension_GetOwnership(void *);

static void mix(void)
{
    for (size_t size = 1; size < 50000; size += size / 8 + 1) {
        tc_free(filled_block(size, 1));
        tc_free_sized(filled_block(size, 1), size);
        __libc_free(filled_block(size, 1));
        tc_delete(tc_new(size));
        free(tc_malloc(size));
        char *block = tc_realloc(filled_block(size, 2), 2 * size);
        CHECK(all_bytes_are(block, size, 2) && MallocExtension_GetOwnership(block) == 1);
        memset(block, 1, tc_malloc_size(block));
        memset(block, 1, MallocExtension_GetAllocatedSize(block));
        CHECK(!tc_realloc(block, 0));
        block = tc_memalign(512, size);
        CHECK((uintptr_t)block % 512 == 0);
        free(block);
    }
    CHECK(!tc_calloc(SIZE_MAX / 2, 4));
}

static void overflow(void)
{
    char *block = tc_malloc(10); /* ALLOCATED */
    block[10] = 1;
    tc_free(block);
}

MAIN(MODE(mix), MODE(overflow))
