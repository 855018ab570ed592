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
    _Alignas(64) uint64_t last;
    _Alignas(64) uint64_t epoch;
} numbers;

uint64_t number_draw_shared(struct number_batch *batch);

static inline uint64_t number_draw_exact(void)
{
    return fetch_add(&numbers.last, 1) + 1;
}

/* Draws exactly this number, unless another thread has. */
static inline bool number_claim(uint64_t number)
{
    uint64_t before = number - 1;
    return __atomic_compare_exchange_n(&numbers.last, &before, number, false, __ATOMIC_RELAXED,
                                       __ATOMIC_RELAXED);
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
