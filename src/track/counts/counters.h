/* The allocation counters. A thread counts by itself, and adds to the totals after a step's worth of change.
 * So the two maxima are exact with one thread, and off by at most a step for each further one. */
#pragma once

#include "base/containers/array.h"
#include "report/summary.h"

enum { COUNTERS_PACKET_STEP = 256, COUNTERS_BYTE_STEP = 64 * 1024 };

struct counters {
    int64_t packets, bytes; /* the change since the last flush */
    int64_t most_packets, most_bytes;
    int64_t byte_step;
    uint64_t mallocs;
    struct counters *next;
};

/* Needs LOCK_THREADS. Counters are never taken off the list. */
void counters_enlist(struct counters *counters);
void counters_flush(struct counters *counters);

/* Other threads read counters while their owner changes them. Each is one aligned word, and only the owner
 * writes it. */
static ALWAYS_INLINE void counters_change(struct counters *counters, int64_t packets, int64_t bytes)
{
    counters->mallocs += packets > 0;
    counters->packets += packets;
    counters->bytes += bytes;
}

static ALWAYS_INLINE void counters_note_maxima(struct counters *counters, int64_t packets, int64_t bytes)
{
    store_relaxed(&counters->most_packets,
                  packets > counters->most_packets ? packets : counters->most_packets);
    store_relaxed(&counters->most_bytes, bytes > counters->most_bytes ? bytes : counters->most_bytes);
}

/* Changes nothing if a flush would be due, which it can only be at a new maximum. */
static ALWAYS_INLINE bool counters_try_add(struct counters *counters, size_t size)
{
    int64_t packets = counters->packets + 1;
    int64_t bytes = counters->bytes + (int64_t)size;
    if (unlikely(packets > counters->most_packets) || unlikely(bytes > counters->most_bytes)) {
        if (unlikely(packets > COUNTERS_PACKET_STEP) || unlikely(bytes > counters->byte_step))
            return false;
        counters_note_maxima(counters, packets, bytes);
    }
    counters_change(counters, 1, (int64_t)size);
    return true;
}

static ALWAYS_INLINE bool counters_can_lower(const struct counters *counters, size_t size)
{
    return likely(counters->packets > -COUNTERS_PACKET_STEP) &&
           likely(counters->bytes + counters->byte_step >= (int64_t)size);
}

static ALWAYS_INLINE void counters_lower(struct counters *counters, size_t size)
{
    counters_change(counters, -1, -(int64_t)size);
}

static inline void counters_add(struct counters *counters, size_t size)
{
    if (counters_try_add(counters, size))
        return;
    counters_change(counters, 1, (int64_t)size);
    counters_note_maxima(counters, counters->packets, counters->bytes);
    counters_flush(counters);
}

static inline void counters_remove(struct counters *counters, size_t size)
{
    bool is_flush_due = !counters_can_lower(counters, size);
    counters_lower(counters, size);
    if (is_flush_due)
        counters_flush(counters);
}

struct totals counters_totals(void);

/* In bytes, as of the last flush. Takes no lock. */
uint64_t counters_peak_so_far(void);

struct moments {
    ARRAY_OF(struct moment);
};

/* Appends the run's moments, up to now. They are only kept while JSON is on. */
void counters_timeline(struct moments *moments);
