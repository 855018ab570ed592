#include "track/packets/numbers.h"

/* Threads that merely take turns keep exact numbers, so that those repeat from run to run. */
enum { BATCH = 512, INTERRUPTIONS_BEFORE_BATCHING = 16 };

struct numbers numbers;

uint64_t number_draw_shared(struct number_batch *batch)
{
    uint64_t count = batch->interruptions >= INTERRUPTIONS_BEFORE_BATCHING ? BATCH : 1;
    batch->epoch = load_acquire(&numbers.epoch);
    uint64_t before = fetch_add(&numbers.last, count);
    if (before != batch->end)
        batch->interruptions = smaller(batch->interruptions + 4, 4 * (size_t)INTERRUPTIONS_BEFORE_BATCHING);
    else if (batch->interruptions)
        batch->interruptions--;
    batch->end = before + count;
    return batch->last = before + 1;
}

uint64_t numbers_divide(void)
{
    uint64_t last = load_acquire(&numbers.last);
    __atomic_fetch_add(&numbers.epoch, 1, __ATOMIC_SEQ_CST);
    return last;
}
