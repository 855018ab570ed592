#include "preload/arena.h"

#include "base/system/lock.h"
#include "base/system/mapping.h"
#include "heap/pattern.h"

enum { ARENA_LOG = 19, SMALLEST_LOG = 5 };

/* Directly before what the caller gets. */
struct header {
    uint32_t size, block_log;
    uintptr_t block;
};

static char arena[1 << ARENA_LOG] SPARSE;
static size_t used;
static uintptr_t free_blocks[ARENA_LOG + 1]; /* linked through their first words */

static struct header header_of(const void *pointer)
{
    return ((const struct header *)pointer)[-1];
}

static uintptr_t take_block(unsigned block_log)
{
    uint64_t mask = lock_take_masked(LOCK_ARENA);
    uintptr_t block = free_blocks[block_log];
    if (block) {
        free_blocks[block_log] = WORD_AT(block);
    } else if ((size_t)1 << block_log <= sizeof arena - used) {
        block = (uintptr_t)arena + used;
        used += (size_t)1 << block_log;
    }
    lock_release_masked(LOCK_ARENA, mask);
    return block;
}

void *arena_allocate(size_t size, size_t alignment)
{
    alignment = larger(alignment, sizeof(struct header));
    if (size > sizeof arena || alignment > sizeof arena - size)
        return NULL;
    unsigned block_log = SMALLEST_LOG;
    while ((size_t)1 << block_log < larger(size, 1) + alignment)
        block_log++;
    uintptr_t block = take_block(block_log);
    if (!block)
        return NULL;
    struct header *pointer = (struct header *)round_up(block + sizeof(struct header), alignment);
    pointer[-1] = (struct header){size, block_log, block};
    return pointer;
}

bool arena_holds(const void *pointer)
{
    return (uintptr_t)pointer - (uintptr_t)arena < sizeof arena;
}

size_t arena_size_of(const void *pointer)
{
    return header_of(pointer).size;
}

void arena_release(void *pointer)
{
    struct header header = header_of(pointer);
    for (size_t i = 0; i < (size_t)1 << header.block_log; i += sizeof(uint64_t))
        WORD_AT(header.block + i) = 0;
    uint64_t mask = lock_take_masked(LOCK_ARENA);
    WORD_AT(header.block) = free_blocks[header.block_log];
    free_blocks[header.block_log] = header.block;
    lock_release_masked(LOCK_ARENA, mask);
}
