/* Packet numbers. They are consecutive until threads compete for them; then each draws a batch. */
#pragma once

#include "base/compiler.h"

#include <stdbool.h>
#include <sys/single_threaded.h>

struct number_batch {
    uint64_t last, end; /* the numbers after `last`, up to and including `end`, are this thread's */
    uint64_t epoch;
    unsigned interruptions;
};

/* On separate cache lines: one is written by every thread, the other only read. */
extern INTERNAL struct numbers {
    _Alignas(CACHE_LINE) uint64_t last;
    uint64_t last_batch_end;
    _Alignas(CACHE_LINE) uint64_t epoch;
} numbers;

/* Threads that merely take turns keep exact numbers, so that those repeat from run to run. But one that meets
 * another's batch follows suit: it would seldom be interrupted, and pay for an exactness that is gone. */
enum { NUMBERS_IN_BATCH = 512, INTERRUPTIONS_BEFORE_BATCHING = 16, MOST_INTERRUPTIONS = 64 };

static ALWAYS_INLINE uint64_t number_draw_shared(struct number_batch *batch)
{
    uint64_t count = batch->interruptions >= INTERRUPTIONS_BEFORE_BATCHING ? NUMBERS_IN_BATCH : 1;
    batch->epoch = load_acquire(&numbers.epoch);
    uint64_t before = fetch_add(&numbers.last, count);
    if (before == batch->end)
        batch->interruptions -= batch->interruptions != 0;
    else if (batch->end && load_relaxed(&numbers.last_batch_end) > batch->end)
        batch->interruptions = MOST_INTERRUPTIONS;
    else
        batch->interruptions = smaller(batch->interruptions + 4, MOST_INTERRUPTIONS);
    batch->end = before + count;
    if (count > 1)
        store_relaxed(&numbers.last_batch_end, batch->end);
    return batch->last = before + 1;
}

static inline uint64_t number_draw_exact(void)
{
    return fetch_add(&numbers.last, 1) + 1;
}

static ALWAYS_INLINE uint64_t number_draw(struct number_batch *batch)
{
    if (likely(__libc_single_threaded))
        return ++numbers.last;
    if (batch->last < batch->end && likely(batch->epoch == load_relaxed(&numbers.epoch)))
        return ++batch->last;
    return number_draw_shared(batch);
}

/* Ends all batches. Every packet allocated from now on has a higher number than the one returned. */
uint64_t numbers_divide(void);
