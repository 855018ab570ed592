#include "support/harness.h"
#include "track/counts/numbers.h"

/* What number_draw does in a process with threads. */
static uint64_t draw(struct number_batch *batch)
{
    return batch->last < batch->end ? ++batch->last : number_draw_shared(batch);
}

static bool draws_batches(const struct number_batch *batch)
{
    return batch->interruptions >= INTERRUPTIONS_BEFORE_BATCHING;
}

TEST(threads_that_take_turns_leave_no_gaps)
{
    struct number_batch threads[3] = {0};
    for (uint64_t number = 1; number <= 30000; number++)
        EXPECT(draw(&threads[number / 100 % COUNT_OF(threads)]) == number);
}

TEST(threads_that_compete_draw_batches_and_share_no_number)
{
    enum { DRAWS = 10000 };
    static bool is_taken[DRAWS + 2 * NUMBERS_IN_BATCH + 1];
    struct number_batch threads[2] = {0};
    for (int i = 0; i < DRAWS; i++) {
        uint64_t number = draw(&threads[i % 2]);
        EXPECT(number && number < COUNT_OF(is_taken) && !is_taken[number]);
        is_taken[number] = true;
    }
    ck_assert(draws_batches(&threads[0]) && draws_batches(&threads[1]));
}

TEST(a_thread_that_meets_a_batch_draws_batches_too)
{
    struct number_batch exact = {0};
    struct number_batch batching = {.interruptions = MOST_INTERRUPTIONS};
    for (int i = 0; i < 4 * NUMBERS_IN_BATCH; i++) {
        draw(&exact);
        draw(&batching);
    }
    ck_assert(draws_batches(&exact));
}
