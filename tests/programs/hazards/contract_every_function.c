// Every function that a replacement for glibc's malloc has to provide.
#include "../common.h"

/* C23's, which older C libraries lack. */
void free_sized(void *pointer, size_t size) __attribute__((weak));
void free_aligned_sized(void *pointer, size_t alignment, size_t size) __attribute__((weak));

static void *used(void *block, size_t size, size_t alignment)
{
    CHECK(block && (uintptr_t)OPAQUE(block) % alignment == 0 && malloc_usable_size(block) >= size);
    return OPAQUE(memset(block, 'u', size));
}

static void use_each(size_t size)
{
    size_t page = sysconf(_SC_PAGESIZE);
    free(used(malloc(size), size, 16));
    free(used(realloc(used(malloc(10), 10, 16), size), size, 16));
    free(used(reallocarray(NULL, size, 3), 3 * size, 16));
    free(used(memalign(64, size), size, 64));
    free(used(valloc(size), size, page));
    free(used(pvalloc(size), (size + page - 1) / page * page, page));
    free(used(realloc(used(memalign(256, size), size, 256), 2 * size), 2 * size, 16));

    void *block = OPAQUE(calloc(size, 1));
    CHECK(block && all_bytes_are(block, size, 0));
    free_sized ? free_sized(block, size) : free(block);
    block = used(aligned_alloc(128, size), size, 128);
    free_aligned_sized ? free_aligned_sized(block, 128, size) : free(block);
    CHECK(posix_memalign(&block, 32, size) == 0);
    free(used(block, size, 32));
}

int main(void)
{
    for (size_t size = 1; size < 3 << 20; size = size * 3 + 1)
        use_each(size);
    CHECK(malloc_usable_size(NULL) == 0);
    return 0;
}
