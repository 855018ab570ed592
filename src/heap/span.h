/* Large blocks from the next allocator, handed out in units. Everything here needs LOCK_HEAP. */
#pragma once

#include "heap/slab.h"

enum { MOST_SPAN_UNITS = 512 };

enum span_use {
    SPAN_DENSE,  /* small slabs, which touch all their pages and so gain from huge ones */
    SPAN_SPARSE, /* packets whose pages stay untouched, or get protected one by one */
    SPAN_SINGLE, /* one packet of more than MOST_SPAN_UNITS, given back when that is */
};

struct span {
    struct span *next;
    void *block;
    size_t block_size;
    bool is_mapped; /* by us, since the next allocator's memory would be locked */
    struct range memory;
    uintptr_t populated; /* for huge_pages_populate */
    enum span_use use;
    size_t free_count;
    uint64_t free_units[MOST_SPAN_UNITS / 64];
    bool writes_tracked;
};

struct next_allocator {
    void *(*allocate)(size_t size);
    void (*release)(void *block);
};

void spans_start(struct next_allocator allocator);
struct span *spans_first(void);

/* From the spans that we have. Returns 0 if none has room. */
uintptr_t spans_take(size_t units, enum span_use use, struct span **span);
void spans_give_back(struct span *span, struct range memory);

/* These two let go of the lock while they are in the next allocator. */
bool spans_grow(size_t units, enum span_use use);
void spans_trim(size_t idle_bytes_kept);

/* Calls `visit` for each slab, until it returns false. */
bool slabs_visit(bool (*visit)(struct slab *slab, void *context), void *context);
