// Sizes that cannot be served fail with ENOMEM, also where adding guards to them would wrap around.
#include "../common.h"

#define CHECK_NO_MEMORY(call) (errno = 0, CHECK(!OPAQUE(call) && errno == ENOMEM))

int main(void)
{
    const size_t sizes[] = {
        SIZE_MAX,    SIZE_MAX - 8,   SIZE_MAX - 40, SIZE_MAX - 5000, (size_t)PTRDIFF_MAX + 1,
        PTRDIFF_MAX, (size_t)1 << 60};
    void *kept = filled_block(100, 'k');
    for (size_t i = 0; i < sizeof sizes / sizeof sizes[0]; i++) {
        size_t size = OPAQUE(sizes[i]);
        CHECK_NO_MEMORY(malloc(size));
        CHECK_NO_MEMORY(calloc(1, size));
        CHECK_NO_MEMORY(realloc(OPAQUE(kept), size));
        CHECK_NO_MEMORY(memalign(4096, size));
        CHECK_NO_MEMORY(valloc(size));
        CHECK_NO_MEMORY(pvalloc(size));
        void *block;
        CHECK(posix_memalign(&block, 64, size) == ENOMEM);
    }
    size_t half = OPAQUE((size_t)1 << 32);
    CHECK_NO_MEMORY(calloc(half, half));
    CHECK_NO_MEMORY(reallocarray(OPAQUE(kept), half, half));
    CHECK(all_bytes_are(kept, 100, 'k'));
    free(kept);
    return 0;
}
