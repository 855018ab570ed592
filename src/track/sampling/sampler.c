#include "track/sampling/sampler.h"

#include "base/options/options.h"
#include "base/system/coarse_clock.h"
#include "heap/paged.h"
#include "heap/pattern.h"
#include "heap/size_class.h"
#include "track/sampling/budget.h"
#include "track/sampling/ranking.h"
#include "track/sampling/trap_delivery.h"

enum { LEAST_INTERVAL = 16, MOST_INTERVAL = 2048, TICK_NANOSECONDS = 400000 };

/* In nanoseconds. */
enum { LOOK_COST = 200, REFUSAL_COST = 200000 };

/* Protecting more than this would fill page tables for memory that the program may never touch. */
#define LARGEST_SAMPLED (1024 * MIB)

/* Ticks come several times in a step of the clock, so they are spaced by the rate of allocations. The
 * countdown varies, or it could fall in step with a loop of the program's. */
static void restart_countdown(struct sampler *sampler, int64_t now)
{
    bool has_stepped = now > sampler->counted_since;
    size_t by_rate = (size_t)sampler->counted * TICK_NANOSECONDS /
                     (has_stepped ? now - sampler->counted_since : COARSEST_STEP);
    size_t interval = has_stepped ? by_rate : larger(by_rate, sampler->interval);
    if (has_stepped) {
        sampler->counted = 0;
        sampler->counted_since = now;
    }
    sampler->interval = larger(smaller(interval, MOST_INTERVAL), LEAST_INTERVAL);
    sampler->countdown =
        (int32_t)(sampler->interval / 2 + (hash_step(now, sampler->counted) >> 32) % sampler->interval);
    sampler->counted += sampler->countdown + 1;
}

static bool is_turn_of(struct sampler *sampler, uint32_t rank, int64_t now)
{
    bool is_tick = sampler->countdown < 0;
    if (is_tick)
        restart_countdown(sampler, now);
    budget_charge(LOOK_COST);
    sampler->threshold = budget_threshold(is_tick);
    return rank < sampler->threshold;
}

static bool is_off(struct sampler *sampler)
{
    /* One page would be less than the guards that the user has asked for. */
    if (options_sampling_is_on() && larger(guards.low, guards.high) <= page_size())
        return false;
    *sampler = (struct sampler){.countdown = MOST_INTERVAL};
    return true;
}

/* If so, the packet has been paid for. */
static bool is_chosen(struct sampler *sampler, struct stack *stack, size_t size)
{
    if (is_off(sampler))
        return false;
    uint32_t rank = ranking_of(stack);
    int64_t now = budget_earn();
    if (!is_turn_of(sampler, rank, now))
        return false;
    if (size > LARGEST_SAMPLED || !budget_has_memory_for(stack, rank)) {
        ranking_put_off(stack);
        return false;
    }
    bool is_routine = rank > RANK_NEW_USER_PREFIX && sampler->threshold != RANK_NEVER;
    if (!(is_routine && trap_delivery_worked_at(now)) && !trap_delivery_works(now)) {
        sampler->threshold = RANK_UNSEEN;
        return false;
    }
    budget_pay(rank, size);
    return true;
}

bool sampler_take(struct sampler *sampler, const struct stack *allocating, size_t size, size_t alignment,
                  struct slot *slot)
{
    struct stack *stack = depot_stack(allocating->id);
    /* Whoever asks for whole pages may protect or remap them, and all that shares them. */
    if (alignment >= page_size() || !is_chosen(sampler, stack, size))
        return false;
    enum layout layout = ranking_note_taken(stack) ? LAYOUT_PAGE_LOW : LAYOUT_PAGE_HIGH;
    if (paged_take(layout, size, larger(alignment, MALLOC_ALIGNMENT), slot) != PAGED_PLACED) {
        budget_charge(REFUSAL_COST);
        ranking_put_off(stack);
        return false;
    }
    budget_count_live(stack, 1);
    return true;
}

void sampler_note_freed(const struct packet *packet)
{
    budget_count_live(depot_stack(packet->seen.status.allocating_stack), -1);
}
