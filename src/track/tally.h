/* The allocation counters. A thread counts by itself, and adds to the totals after a step's worth of change.
 * So the two maxima are exact with one thread, and off by at most a step for each further one. */
#pragma once

#include "report/summary.h"

enum { TALLY_PACKET_STEP = 256, TALLY_BYTE_STEP = 64 * 1024 };

struct tally {
    int64_t packets, bytes; /* the change since the last flush */
    int64_t most_packets, most_bytes;
    int64_t byte_step;
    uint64_t mallocs;
    struct tally *next;
};

/* Needs LOCK_THREADS. A tally is never taken off the list. */
void tally_enlist(struct tally *tally);
void tally_flush(struct tally *tally);

static ALWAYS_INLINE void tally_add(struct tally *tally, size_t size)
{
    int64_t packets = tally->packets + 1;
    int64_t bytes = tally->bytes + (int64_t)size;
    store_relaxed(&tally->mallocs, tally->mallocs + 1);
    store_relaxed(&tally->packets, packets);
    store_relaxed(&tally->bytes, bytes);
    store_relaxed(&tally->most_packets, packets > tally->most_packets ? packets : tally->most_packets);
    store_relaxed(&tally->most_bytes, bytes > tally->most_bytes ? bytes : tally->most_bytes);
    if (unlikely(packets > TALLY_PACKET_STEP || bytes > tally->byte_step))
        tally_flush(tally);
}

static ALWAYS_INLINE void tally_remove(struct tally *tally, size_t size)
{
    int64_t packets = tally->packets - 1;
    int64_t bytes = tally->bytes - (int64_t)size;
    store_relaxed(&tally->packets, packets);
    store_relaxed(&tally->bytes, bytes);
    if (unlikely(packets < -TALLY_PACKET_STEP || bytes < -tally->byte_step))
        tally_flush(tally);
}

struct totals tally_totals(void);

/* Appends the run's `struct moment`s, up to now. They are only kept while JSON is on. */
struct text;
void tally_timeline(struct text *moments);
