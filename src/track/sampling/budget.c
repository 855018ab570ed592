#include "track/sampling/budget.h"

#include "base/options/options.h"
#include "base/system/coarse_clock.h"
#include "base/system/sys.h"
#include "heap/protection.h"
#include "track/counts/counters.h"
#include "track/sampling/ranking.h"

/* Nanoseconds of credit at the default share. Each rank leaves one more reserve than the rank below, so that
 * busy stacks never spend what a new one needs. The user's own new code may overdraw. */
enum { RESERVE = 350000, MOST_CREDIT = 15 * RESERVE, OVERDRAFT = 4 * RESERVE };

/* Nanoseconds. Two system calls and a page fault make two thirds of a packet's cost, and the rest is what
 * they do to the processor's caches. Each further page is one more fault. */
enum { COST_BY_GUARD_REGION = 14000, COST_BY_MPROTECT = 21000, COST_OF_PAGE = 1000, MOST_PAGES_OF_NEW = 64 };

#define LEAST_MEMORY (2 * MIB)
enum {
    HEAP_SHARE = 10,
    MOST_LIVE_BY_MPROTECT = 2048,
    MOST_MULTIPLE_BY_MPROTECT = 4,
    OVERDRAFT_SPACING = 2000000
};

static int64_t credit, earned_until, last_overdraft;
static uint64_t share_of_credit;
static size_t live;

static int64_t scaled(int64_t amount)
{
    return amount * (int64_t)load_relaxed(&options.sample) / DEFAULT_SHARE;
}

size_t budget_multiple(void)
{
    return larger(scaled(1), 1);
}

static int64_t time_of_warm_call(void)
{
    sys_nanoseconds();
    int64_t before = sys_nanoseconds();
    return sys_nanoseconds() - before;
}

/* Under strace a system call costs a hundred times as much. Unless time is then earned more slowly, the
 * wait for one sample pays for the next. The estimate rises by steps, as a single look may have been
 * interrupted. */
static int64_t delay_of_packet(int64_t now)
{
    enum { MEASURED_EVERY = 30000000, USUAL_CALL_AT_MOST = 600, SLOW_CALL = 2000, CALLS_OF_PACKET = 5 };
    static int64_t measured_at, call_time;
    int64_t known = larger(load_relaxed(&call_time), USUAL_CALL_AT_MOST);
    if (now - load_relaxed(&measured_at) >= MEASURED_EVERY || known > SLOW_CALL) {
        store_relaxed(&measured_at, now);
        store_relaxed(&call_time, smaller(time_of_warm_call(), 4 * known));
    }
    return CALLS_OF_PACKET * (known - USUAL_CALL_AT_MOST);
}

int64_t budget_earn(void)
{
    enum { LONGEST_COUNTED = 1000000000 };
    int64_t now = coarse_clock_now();
    uint64_t share = load_relaxed(&options.sample);
    bool is_refilled = share != load_relaxed(&share_of_credit) || share >= 100UL * PERCENT;
    if (now == load_relaxed(&earned_until) && !is_refilled)
        return now;
    int64_t passed = now - __atomic_exchange_n(&earned_until, now, __ATOMIC_RELAXED);
    int64_t earned =
        (passed < LONGEST_COUNTED ? passed : LONGEST_COUNTED) * (int64_t)share / (100L * PERCENT);
    if (!is_refilled)
        earned = earned * COST_BY_GUARD_REGION / (COST_BY_GUARD_REGION + delay_of_packet(now));
    if (fetch_add(&credit, earned) + earned > scaled(MOST_CREDIT) || is_refilled) {
        store_relaxed(&credit, scaled(MOST_CREDIT));
        store_relaxed(&share_of_credit, share);
    }
    return now;
}

void budget_charge(int64_t nanoseconds)
{
    fetch_add(&credit, -nanoseconds);
}

static bool costs_mappings(void)
{
    return protection_costs_mappings(protection_best_means());
}

static size_t most_live(void)
{
    size_t most = scaled((int64_t)larger(LEAST_MEMORY, counters_peak_so_far() / HEAP_SHARE)) / page_size();
    size_t by_mprotect = MOST_LIVE_BY_MPROTECT * smaller(budget_multiple(), MOST_MULTIPLE_BY_MPROTECT);
    return costs_mappings() ? smaller(most, by_mprotect) : most;
}

uint32_t budget_threshold(bool may_begin_round)
{
    enum { FOR_KNOWN_STACKS = RANK_KNOWN - RANK_NEW_USER_PREFIX, FOR_NEW_ROUND, FOR_EVERY_PACKET };
    int64_t left = load_relaxed(&credit);
    if (left < scaled(-OVERDRAFT))
        return RANK_NEW_USER_PREFIX;
    int64_t reserves = left > 0 ? left / (int64_t)larger(scaled(RESERVE), 1) : 0;
    if (may_begin_round && reserves >= FOR_NEW_ROUND)
        ranking_begin_round();
    if (reserves >= FOR_EVERY_PACKET && load_relaxed(&live) < most_live() / 2)
        return RANK_NEVER;
    return (reserves >= FOR_KNOWN_STACKS ? ranking_round() : RANK_NEW_USER_PREFIX + reserves) + 1;
}

/* A live packet cannot be moved off its page. So the last of the memory is kept for prefixes that hold none,
 * and for stacks whose packets have come back. Once that is gone too, they may still overdraw it now and
 * then. */
bool budget_has_memory_for(const struct stack *stack, uint32_t rank)
{
    const struct stack_sampling *sampling = &stack->sampling;
    size_t most = most_live();
    size_t used = load_relaxed(&live);
    bool has_given_back = load_relaxed(&sampling->taken) && !load_relaxed(&sampling->held);
    if (!has_given_back && load_relaxed(&sampling->prefix->held))
        return used < (sampling->prefix->is_users && rank < RANK_KNOWN ? most / 8 * 5 : most / 2);
    if (used < most)
        return true;
    int64_t now = load_relaxed(&earned_until);
    if ((rank != RANK_NEW_USER_PREFIX && used >= most + most / 8) ||
        now - load_relaxed(&last_overdraft) < OVERDRAFT_SPACING)
        return false;
    if (!has_given_back)
        store_relaxed(&last_overdraft, now);
    return !costs_mappings() || used < 2 * most;
}

void budget_pay(uint32_t rank, size_t size)
{
    /* One huge packet must not cost the next new prefix its turn. */
    size_t pages = smaller(size / page_size(), rank < RANK_KNOWN ? MOST_PAGES_OF_NEW : SIZE_MAX);
    budget_charge((costs_mappings() ? COST_BY_MPROTECT : COST_BY_GUARD_REGION) +
                  (int64_t)smaller(pages * COST_OF_PAGE, MOST_CREDIT / 2));
}

void budget_count_live(struct stack *stack, int change)
{
    fetch_add(&live, change);
    fetch_add(&stack->sampling.held, change);
    fetch_add(&stack->sampling.prefix->held, change);
}
