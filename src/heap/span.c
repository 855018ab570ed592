#include "heap/span.h"

#include "base/system/huge_pages.h"
#include "base/system/lock.h"
#include "base/system/sys.h"

#include <errno.h>
#include <sys/mman.h>

#define USUAL_SPAN (8 * MIB)
#define FIRST_SPAN (4 * MIB) /* it gets no huge pages, which round memory up */

/* Border pages cost mappings, which a program with very many huge packets needs for itself. */
enum { MOST_BORDERED_SPANS = 2048 };

static struct next_allocator next_allocator;
static size_t span_count;
static struct span *spans, *spare_descriptors;
static size_t bytes_in_use[SPAN_SINGLE + 1];

void spans_start(struct next_allocator allocator)
{
    next_allocator = allocator;
}

struct span *spans_first(void)
{
    return spans;
}

static size_t span_size(const struct span *span)
{
    return span->memory.end - span->memory.begin;
}

static enum span_use use_for(size_t units, enum span_use wanted)
{
    return units > MOST_SPAN_UNITS ? SPAN_SINGLE : wanted;
}

static void mark_units(struct span *span, struct range memory, bool as_free)
{
    size_t first = (memory.begin - span->memory.begin) / UNIT;
    size_t count = (memory.end - memory.begin) / UNIT;
    span->free_count += as_free ? count : -count;
    for (size_t unit = first; unit < first + count && span->use != SPAN_SINGLE; unit++)
        span->free_units[unit / 64] ^= (uint64_t)1 << unit % 64;
}

static uintptr_t find_run(const struct span *span, size_t units)
{
    if (span->use == SPAN_SINGLE)
        return units * UNIT == span_size(span) ? span->memory.begin : 0;
    for (size_t unit = 0, run = 0; unit < MOST_SPAN_UNITS; unit++) {
        uint64_t rest = span->free_units[unit / 64] >> unit % 64;
        run = rest & 1 ? run + 1 : 0;
        if (run == units)
            return span->memory.begin + (unit + 1 - run) * UNIT;
        if (!rest)
            unit |= 63;
    }
    return 0;
}

uintptr_t spans_take(size_t units, enum span_use use, struct span **span)
{
    use = use_for(units, use);
    for (*span = spans; *span; *span = (*span)->next) {
        uintptr_t begin = (*span)->use == use && (*span)->free_count >= units ? find_run(*span, units) : 0;
        if (begin) {
            mark_units(*span, (struct range){begin, begin + units * UNIT}, false);
            huge_pages_populate(&(*span)->populated, begin + units * UNIT);
            return begin;
        }
    }
    return 0;
}

void spans_give_back(struct span *span, struct range memory)
{
    mark_units(span, memory, true);
}

/* The pages around a span stop a runaway loop before it reaches records, or anything else. */
static void protect_borders(const struct span *span, int protection)
{
    sys_call(SYS_mprotect, span->memory.begin - page_size(), page_size(), protection);
    sys_call(SYS_mprotect, span->memory.end, page_size(), protection);
}

static bool obtain(struct span *span, size_t size, size_t alignment)
{
    int saved_errno = errno;
    unsigned before = own_work_begin();
    span->block_size = size + alignment + 2 * page_size();
    span->is_mapped = mappings_stay_unlocked;
    span->block = (span->is_mapped ? mapping_create : next_allocator.allocate)(span->block_size);
    own_work_end(before);
    errno = saved_errno;
    if (!span->block)
        return false;
    uintptr_t begin = round_up((uintptr_t)span->block + page_size(), alignment);
    span->memory = (struct range){begin, begin + size};
    span->populated = alignment == HUGE_PAGE ? begin : UINTPTR_MAX;
    if (fetch_add(&span_count, 1) < MOST_BORDERED_SPANS)
        protect_borders(span, PROT_NONE);
    return true;
}

static void relinquish(const struct span *span)
{
    fetch_add(&span_count, -1);
    if (span->is_mapped) {
        mapping_destroy(span->block, span->block_size);
        return;
    }
    protect_borders(span, PROT_READ | PROT_WRITE);
    /* Whatever the next allocator keeps must not look like pointers to the leak scan. */
    sys_call(SYS_madvise, span->memory.begin, span_size(span), MADV_DONTNEED);
    int saved_errno = errno;
    unsigned before = own_work_begin();
    next_allocator.release(span->block);
    own_work_end(before);
    errno = saved_errno;
}

static bool enlist(const struct span *fresh)
{
    if (!slab_map_prepare(fresh->memory))
        return false;
    struct span *span = spare_descriptors ? spare_descriptors : metadata_allocate(sizeof *span);
    if (!span)
        return false;
    spare_descriptors = span->next;
    *span = *fresh;
    mark_units(span, span->memory, true);
    bytes_in_use[span->use] += span_size(span);
    /* Older spans come first, so that pages already touched are used before new ones. */
    struct span **link = &spans;
    while (*link)
        link = &(*link)->next;
    *link = span;
    return true;
}

bool spans_grow(size_t units, enum span_use use)
{
    struct span fresh = {.use = use_for(units, use)};
    size_t least = units * UNIT;
    size_t so_far = bytes_in_use[fresh.use];
    size_t usual = so_far ? larger(so_far / 2, USUAL_SPAN) : FIRST_SPAN;
    size_t roomy = smaller(round_up(larger(usual, least), HUGE_PAGE), (size_t)MOST_SPAN_UNITS * UNIT);
    size_t alignment = fresh.use == SPAN_DENSE && so_far ? HUGE_PAGE : UNIT;

    lock_release(LOCK_HEAP);
    bool obtained = (fresh.use != SPAN_SINGLE && obtain(&fresh, roomy, alignment)) ||
                    obtain(&fresh, larger(least, MIB / 2), UNIT);
    lock_take(LOCK_HEAP);
    if (!obtained || enlist(&fresh))
        return obtained;
    lock_release(LOCK_HEAP);
    relinquish(&fresh);
    lock_take(LOCK_HEAP);
    return false;
}

static struct span **find_surplus(size_t idle_bytes_kept)
{
    size_t idle = 0;
    for (struct span **link = &spans; *link; link = &(*link)->next) {
        const struct span *span = *link;
        if (span->free_count * UNIT == span_size(span) &&
            (span->use == SPAN_SINGLE || (idle += span_size(span)) > idle_bytes_kept))
            return link;
    }
    return NULL;
}

void spans_trim(size_t idle_bytes_kept)
{
    for (struct span **link; (link = find_surplus(idle_bytes_kept));) {
        struct span *span = *link;
        struct span copy = *span;
        *link = span->next;
        span->next = spare_descriptors;
        spare_descriptors = span;
        bytes_in_use[copy.use] -= span_size(&copy);
        lock_release(LOCK_HEAP);
        relinquish(&copy);
        lock_take(LOCK_HEAP);
    }
}

bool slabs_visit(bool (*visit)(struct slab *slab, void *context), void *context)
{
    for (const struct span *span = spans; span; span = span->next) {
        for (uintptr_t unit = span->memory.begin; unit < span->memory.end;) {
            struct slab *slab = slab_at(unit);
            if (slab && !visit(slab, context))
                return false;
            unit = slab ? slab->memory.end : unit + UNIT;
        }
    }
    return true;
}
