#include "track/counts/numbers.h"

struct numbers numbers;

uint64_t numbers_divide(void)
{
    uint64_t last = load_acquire(&numbers.last);
    __atomic_fetch_add(&numbers.epoch, 1, __ATOMIC_SEQ_CST);
    return last;
}
