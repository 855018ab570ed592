// mimalloc's own calls, mixed with the standard ones.
// flags: -O0 -w -lmimalloc
#include "../faults/modes.h"

#include <mimalloc.h>

static void mix(void)
{
    for (size_t size = 1; size < 50000; size += size / 8 + 1) {
        mi_free(filled_block(size, 1));
        mi_free_size(mi_new_n(size, 2), 2 * size);
        mi_cfree(filled_block(size, 1));
        free(mi_strdup("text"));
        char *block = mi_recalloc(mi_zalloc(size), 3, size);
        CHECK(all_bytes_are(block, 3 * size, 0) && mi_expand(block, size) == block);
        memset(block, 2, mi_usable_size(block));
        free(reallocarray(block, size, 2));
        block = mi_realloc_aligned(memset(mi_malloc_aligned(size, 64), 2, size), 2 * size, 64);
        CHECK((uintptr_t)block % 64 == 0 && all_bytes_are(block, size, 2));
        block = mi_realloc_aligned_at(block, size + 8, 64, 8);
        CHECK((uintptr_t)(block + 8) % 64 == 0 && all_bytes_are(block, size, 2));
        free(block);
    }
}

static void heaps(void)
{
    mi_heap_t *heap = mi_heap_new();
    char *moved = mi_heap_realloc(heap, filled_block(100, 3), 200);
    CHECK(mi_heap_contains_block(heap, moved) && all_bytes_are(moved, 100, 3));
    mi_free(mi_heap_malloc(heap, 10));
    mi_heap_t *backing = mi_heap_set_default(heap);
    CHECK(mi_heap_get_default() == heap);
    for (int i = 0; i < 400; i++)
        CHECK(mi_malloc(20000) && malloc(20000));
    CHECK(mi_heap_set_default(backing) == heap);
    char *kept = filled_block(20000, 4);
    mi_heap_destroy(heap);
    mi_collect(true);
    mi_free(memset(mi_heap_malloc(backing, 8 << 20), 5, 8 << 20));
    CHECK(all_bytes_are(kept, 20000, 4));
    free(kept);
}

static void overflow(void)
{
    char *block = mi_malloc(10); /* ALLOCATED */
    block[10] = 1;
    mi_free(block);
}

MAIN(MODE(mix), MODE(heaps), MODE(overflow))
