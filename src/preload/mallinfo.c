/* Programs measure their own memory through these, so they describe the packets and not libc's spans. */
#include "base/system/lock.h"
#include "heap/span.h"
#include "preload/next.h"
#include "preload/start.h"
#include "track/counts/counters.h"

/* The members of libc's two structures, which differ only in their type. */
#define HEAP_FIGURES(type)                                                                                   \
    {                                                                                                        \
        type obtained, free_blocks, free_small_blocks, mapped_blocks, mapped, unused, free_small, in_use,    \
            free, releasable;                                                                                \
    }
struct figures HEAP_FIGURES(size_t);
struct narrow_figures HEAP_FIGURES(int);

static struct figures measure(void)
{
    struct figures figures = {0};
    if (locks_held)
        return figures;
    figures.in_use = counters_totals().bytes;
    lock_take(LOCK_HEAP);
    for (const struct span *span = spans_first(); span; span = span->next)
        figures.obtained += span->memory.end - span->memory.begin;
    lock_release(LOCK_HEAP);
    figures.obtained = larger(figures.obtained, figures.in_use);
    figures.free = figures.obtained - figures.in_use;
    return figures;
}

INTERPOSE(struct figures, own_mallinfo2, "mallinfo2", (void))
{
    return start_is_tracking() ? measure() : NEXT_AS(own_mallinfo2, "mallinfo2")();
}

INTERPOSE(struct narrow_figures, own_mallinfo, "mallinfo", (void))
{
    if (!start_is_tracking())
        return NEXT_AS(own_mallinfo, "mallinfo")();
    struct figures wide = measure();
    return (struct narrow_figures){
        .obtained = (int)wide.obtained, .in_use = (int)wide.in_use, .free = (int)wide.free};
}
