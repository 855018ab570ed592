#include "base/system/mapping.h"

#include "base/system/huge_pages.h"
#include "base/system/lock.h"
#include "base/system/sys.h"

#include <string.h>
#include <sys/mman.h>

#define SMALL_CHUNK (256 * KIB)
#define HUGE_FROM (4 * MIB) /* of metadata in use; a huge page would be waste in a small process */
#define LARGEST_CHUNK (64 * MIB)

struct chunk {
    _Alignas(64) struct chunk *next;
    size_t size;
};

static struct chunk *chunks;
static struct range unused; /* the rest of the newest chunk */
static uintptr_t populated; /* in that chunk, for huge_pages_populate */
static size_t dense_bytes;

bool mappings_stay_unlocked;

static void *map(size_t size)
{
    long result = sys_call(SYS_mmap, 0, size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    return result < 0 ? NULL : (void *)result;
}

/* What a mapping grows by is locked only if the mapping is. */
static void *map_unlocked(size_t size)
{
    void *page = map(page_size());
    if (!page)
        return NULL;
    sys_call(SYS_munlock, page, page_size());
    long grown = sys_call(SYS_mremap, page, page_size(), size, MREMAP_MAYMOVE);
    if (grown < 0)
        mapping_destroy(page, page_size());
    return grown < 0 ? NULL : (void *)grown;
}

void *mapping_create(size_t size)
{
    return unlikely(mappings_stay_unlocked) ? map_unlocked(size) : map(size);
}

void mapping_destroy(void *memory, size_t size)
{
    if (memory && size)
        sys_call(SYS_munmap, memory, size);
}

void *mapping_grow(void *memory, size_t *size, size_t least)
{
    size_t wanted = round_up(larger(least, *size * 2), 16 * KIB);
    void *grown = mapping_create(wanted);
    if (!grown)
        return NULL;
    if (memory)
        memcpy(grown, memory, *size);
    mapping_destroy(memory, *size);
    *size = wanted;
    return grown;
}

static void *map_huge(size_t size)
{
    char *wide = mapping_create(size + HUGE_PAGE);
    if (!wide)
        return NULL;
    size_t lead = round_up((uintptr_t)wide, HUGE_PAGE) - (uintptr_t)wide;
    mapping_destroy(wide, lead);
    mapping_destroy(wide + lead + size, HUGE_PAGE - lead);
    return wide + lead;
}

static struct range add_chunk(struct chunk *chunk, size_t size)
{
    if (!chunk)
        return (struct range){0};
    *chunk = (struct chunk){chunks, size};
    store_release(&chunks, chunk);
    return (struct range){(uintptr_t)(chunk + 1), (uintptr_t)chunk + size};
}

static bool grow(size_t size)
{
    size_t least = round_up(size + sizeof(struct chunk), page_size());
    size_t wanted = round_up(larger(least, smaller(dense_bytes / 4, LARGEST_CHUNK)), HUGE_PAGE);
    struct chunk *chunk = dense_bytes >= HUGE_FROM ? map_huge(wanted) : NULL;
    bool is_huge = chunk != NULL;
    if (!is_huge && !(chunk = mapping_create(wanted = larger(least, SMALL_CHUNK))))
        return false;
    populated = is_huge ? (uintptr_t)chunk : UINTPTR_MAX;
    huge_pages_populate(&populated, (uintptr_t)(chunk + 1));
    unused = add_chunk(chunk, wanted);
    dense_bytes += wanted;
    return true;
}

void *metadata_allocate(size_t size)
{
    size = round_up(size, 16);
    void *memory = NULL;
    lock_take(LOCK_METADATA);
    if (size % CACHE_LINE == 0)
        unused.begin = round_up(unused.begin, CACHE_LINE);
    if (size <= unused.end - unused.begin || grow(size)) {
        memory = (void *)unused.begin;
        unused.begin += size;
        huge_pages_populate(&populated, unused.begin);
    }
    lock_release(LOCK_METADATA);
    return memory;
}

void *metadata_allocate_sparse(size_t size)
{
    size = round_up(size + sizeof(struct chunk), page_size());
    lock_take(LOCK_METADATA);
    struct range memory = add_chunk(mapping_create(size), size);
    lock_release(LOCK_METADATA);
    return (void *)memory.begin;
}

char *metadata_copy_string(const char *string, size_t length)
{
    char *copy = metadata_allocate(length + 1);
    return copy ? memcpy(copy, string, length) : NULL;
}

void metadata_visit(void (*visit)(struct range range, void *context), void *context)
{
    for (const struct chunk *chunk = load_acquire(&chunks); chunk; chunk = chunk->next)
        visit((struct range){(uintptr_t)chunk, (uintptr_t)chunk + chunk->size}, context);
}
