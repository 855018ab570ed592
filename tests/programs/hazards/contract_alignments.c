// Bad alignments are refused or rounded as glibc does it, and those of megabytes are served.
#include "../common.h"

int main(void)
{
    const size_t refused[] = {0, 1, 4, 24, 100, SIZE_MAX};
    for (size_t i = 0; i < sizeof refused / sizeof refused[0]; i++) {
        void *untouched = &untouched;
        CHECK(posix_memalign(&untouched, OPAQUE(refused[i]), 10) == EINVAL && untouched == &untouched);
    }
    void *rounded = OPAQUE(memalign(OPAQUE(100), 10));
    CHECK(rounded && (uintptr_t)rounded % 128 == 0);
    free(rounded);
    CHECK(!OPAQUE(memalign(OPAQUE(SIZE_MAX), 10)) && errno == EINVAL);

    for (size_t alignment = 8; alignment <= 64 << 20; alignment *= 2) {
        for (size_t size = 1; size < 1 << 20; size *= 70) {
            void *block;
            CHECK(posix_memalign(&block, alignment, size) == 0 && (uintptr_t)OPAQUE(block) % alignment == 0);
            free(OPAQUE(memset(block, 1, size)));
        }
    }
    return 0;
}
