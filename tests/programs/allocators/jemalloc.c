// jemalloc's own calls, mixed with the standard ones.
// flags: -O0 -w -ljemalloc
#include "../faults/modes.h"

#include <jemalloc/jemalloc.h>

static void (*const release_by_pointer)(void *, int) = dallocx;

static void mix(void)
{
    void (*looked_up)(void *, size_t, int) = dlsym(RTLD_DEFAULT, "sdallocx");
    for (size_t size = 1; size < 50000; size += size / 8 + 1) {
        sdallocx(filled_block(size, 1), size, 0);
        looked_up(filled_block(size, 1), nallocx(size, 0), 0);
        OPAQUE(release_by_pointer)(filled_block(size, 1), 0);
        char *block = mallocx(size, MALLOCX_ZERO | MALLOCX_ALIGN(128));
        CHECK((uintptr_t)block % 128 == 0 && all_bytes_are(block, size, 0));
        CHECK(sallocx(block, 0) == nallocx(size, MALLOCX_ALIGN(128)));
        memset(block, 1, xallocx(block, size + 1, 0, 0));
        free(block);
        block = rallocx(filled_block(size, 2), 2 * size, MALLOCX_ZERO | MALLOCX_ALIGN(256));
        size_t real = sallocx(block, 0);
        CHECK((uintptr_t)block % 256 == 0 && all_bytes_are(block, size, 2) && real >= 2 * size);
        free(realloc(block, size));
    }
    CHECK(!mallocx(SIZE_MAX - given[0], 0) && !nallocx(SIZE_MAX - given[0], 0));
}

static void grow_zeroed(void)
{
    char *block = rallocx(mallocx(2000, MALLOCX_ZERO), 2100, MALLOCX_ZERO);
    CHECK(all_bytes_are(block, 2100, 0));
    free(block);
}

static void arena(void)
{
    unsigned number;
    char name[40];
    CHECK(mallctl("arenas.create", &number, &(size_t){sizeof number}, NULL, 0) == 0);
    int flags = MALLOCX_ARENA(number) | MALLOCX_TCACHE_NONE;
    sdallocx(rallocx(mallocx(10, flags), 100, flags), 100, flags);
    CHECK(mallocx(10, flags));
    snprintf(name, sizeof name, "arena.%u.destroy", number);
    CHECK(mallctl(name, NULL, NULL, NULL, 0) == 0);
}

static void overflow(void)
{
    char *block = mallocx(10, 0); /* ALLOCATED */
    block[10] = 1;
    dallocx(block, 0);
}

static void wrong_size(void)
{
    sdallocx(malloc(100), 10, 0);
}

MAIN(MODE(mix), MODE(grow_zeroed), MODE(arena), MODE(overflow), MODE(wrong_size))
