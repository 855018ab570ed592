#include "cli/find/narrowing.h"

#include "base/options/options.h"
#include "base/system/arch.h"
#include "cli/common/xalloc.h"
#include "cli/find/effect.h"
#include "cli/findings/finding_fields.h"

#include <stdlib.h>

struct narrowing {
    struct search *search;
    const struct comparison *comparison;
    struct setup setup;
    struct board_stack stack; /* the stack that matters, once known */
    struct trial latest[2];   /* by whether it differed */
};

static bool differs(struct narrowing *narrowing)
{
    if (runner_interruption())
        return false;
    struct trial trial = attempt_run(narrowing->search, &narrowing->setup);
    const struct comparison *comparison = narrowing->comparison;
    bool is_different = behaviour_value(&trial.behaviour, comparison->difference) !=
                        behaviour_value(&comparison->usual.behaviour, comparison->difference);
    trial_release(&narrowing->latest[is_different]);
    narrowing->latest[is_different] = trial;
    return is_different;
}

/* Leaves `*setting` at a setting that makes no difference, though the next one does. */
static void bisect(struct narrowing *narrowing, uint64_t *setting, uint64_t alike, uint64_t different)
{
    while (different - alike > 1) {
        *setting = alike + (different - alike) / 2;
        *(differs(narrowing) ? &different : &alike) = *setting;
    }
    *setting = alike;
}

static void announce(const struct narrowing *narrowing, const char *stage)
{
    if (!runner_interruption())
        attempt_announce(narrowing->search, "unset bytes seem to matter; %s", stage);
}

static struct board_stacks filled_stacks(const struct search *search, struct board_stacks all)
{
    struct board_stacks filled = {needed(calloc(all.count + 1, sizeof *all.items)), 0};
    for (size_t i = 0; i < all.count; i++) {
        bool is_filled = all.items[i].largest_filled;
        for (size_t j = 0; j < search->suppressed.count; j++)
            is_filled &= search->suppressed.items[j].hash != all.items[i].hash;
        if (is_filled)
            filled.items[filled.count++] = all.items[i];
    }
    return filled;
}

/* The user's own stacks come first, and are few. */
static void find_stack(struct narrowing *narrowing, struct board_stacks stacks)
{
    announce(narrowing, "looking for where they are allocated");
    struct board_stacks *chosen = &narrowing->setup.chosen;
    size_t own = 0;
    while (own < stacks.count && stacks.items[own].is_own)
        own++;
    *chosen = (struct board_stacks){stacks.items, own};
    if (own == stacks.count || (own && differs(narrowing)))
        bisect(narrowing, &chosen->count, 0, own);
    else
        bisect(narrowing, &chosen->count, own, stacks.count);
    narrowing->stack = stacks.items[chosen->count];
    narrowing->setup.plan.stack_hash = narrowing->stack.hash;
}

static void describe_effect(struct narrowing *narrowing)
{
    const struct comparison *comparison = narrowing->comparison;
    const struct trial *latest = narrowing->latest;
    char *effect =
        effect_describe(comparison->difference, latest[false].number ? &latest[false] : &comparison->usual,
                        latest[true].number ? &latest[true] : &comparison->other, comparison->fill);
    snprintf(narrowing->setup.plan.effect, sizeof narrowing->setup.plan.effect, "%s", effect);
    free(effect);
}

/* A bisection ends somewhere even on noise. But noise does not follow one byte back and forth. */
static bool is_confirmed(struct narrowing *narrowing)
{
    enum { QUICK_RUN_MS = 500, QUICK_ROUNDS = 16, SLOW_ROUNDS = 8 };
    announce(narrowing, "confirming that one byte makes the difference");
    int rounds =
        narrowing->comparison->usual.ending.milliseconds + narrowing->comparison->other.ending.milliseconds <
                QUICK_RUN_MS
            ? QUICK_ROUNDS
            : SLOW_ROUNDS;
    uint64_t offset = narrowing->setup.plan.offset;
    bool holds = true;
    for (int i = 0; i < rounds && holds; i++) {
        bool should_differ = !__builtin_parity(i);
        narrowing->setup.plan.offset = offset + should_differ;
        holds = differs(narrowing) == should_differ;
    }
    narrowing->setup.plan.offset = offset;
    return holds && !runner_interruption();
}

/* Earlier reads may be mere copies. The one that counts is the first that makes the difference. */
static bool find_read(struct narrowing *narrowing)
{
    enum { MOST_READS = 1 << 16 };
    struct plan *plan = &narrowing->setup.plan;
    plan->trap = TRAP_UNSET_BYTE;
    for (plan->reads = 0; !differs(narrowing); plan->reads = larger(2 * plan->reads, 1))
        if (narrowing->latest[false].reads < plan->reads || plan->reads == MOST_READS ||
            runner_interruption())
            return false;
    /* The trap itself may have made the difference, by moving the packet or by taking too long. */
    if (!plan->reads ||
        narrowing->latest[true].ending.timed_out > narrowing->comparison->other.ending.timed_out)
        return false;
    bisect(narrowing, &plan->reads, plan->reads / 2, plan->reads);
    plan->reads++;
    return true;
}

static enum narrowed report(struct narrowing *narrowing, enum read_trap trap)
{
    if (runner_interruption())
        return NOT_TRACED;
    struct search *search = narrowing->search;
    narrowing->setup.plan.trap = trap;
    struct trial trial = attempt_run(search, &narrowing->setup);
    for (size_t i = 0; i < json_array_size(trial.entries); i++) {
        struct seen_fault seen_fault = {trial, json_array_get(trial.entries, i)};
        if (finding_is(seen_fault.fault, "uninitialised")) {
            search->result.culprit = seen_fault;
            search->result.first_fault =
                search->result.first_fault.fault ? search->result.first_fault : seen_fault;
            return TRACED;
        }
    }
    if (!options.suppressions || trial.reads < narrowing->setup.plan.reads)
        return NOT_TRACED;
    struct board_stacks *suppressed = &search->suppressed;
    suppressed->items = with_room(suppressed->items, suppressed->count, sizeof *suppressed->items);
    suppressed->items[suppressed->count++] = narrowing->stack;
    return SUPPRESSED;
}

/* Where threads share the stack, its packets take no fixed turns. Then all of them get a trap. */
static enum narrowed find_line(struct narrowing *narrowing)
{
    enum { STEPPING_MS = 20000 };
    announce(narrowing, "looking for the read");
    struct plan *plan = &narrowing->setup.plan;
    bisect(narrowing, &plan->packet, 1, narrowing->stack.packets + 1);
    const uint64_t packets[] = {plan->packet, 0};
    if (!narrowing->comparison->other.ending.timed_out)
        narrowing->setup.most_milliseconds += STEPPING_MS;
    enum narrowed end = NOT_TRACED;
    for (size_t i = 0; ARCH_CAN_STEP && i < COUNT_OF(packets) && end == NOT_TRACED; i++) {
        plan->packet = packets[i];
        if (find_read(narrowing))
            end = report(narrowing, REPORT_UNSET_READ);
    }
    plan->packet = packets[0];
    plan->reads = 1;
    return end == NOT_TRACED ? report(narrowing, REPORT_UNSET_PACKET) : end;
}

enum narrowed narrowing_trace(struct search *search, const struct comparison *comparison)
{
    struct narrowing narrowing = {search, comparison, .setup = attempt_setup(search, comparison->fill, "")};
    narrowing.setup.plan.refills_chosen = true;
    narrowing.setup.most_milliseconds = attempt_time_limit(search, 0);
    struct board_stacks stacks = filled_stacks(search, comparison->usual.behaviour.stacks);
    enum narrowed end = NOT_TRACED;
    if (stacks.count) {
        find_stack(&narrowing, stacks);
        describe_effect(&narrowing);
        announce(&narrowing, "looking for the byte");
        bisect(&narrowing, &narrowing.setup.plan.offset, 0, narrowing.stack.largest_filled);
        if (is_confirmed(&narrowing))
            end = find_line(&narrowing);
    }
    trial_release(&narrowing.latest[false]);
    trial_release(&narrowing.latest[true]);
    free(stacks.items);
    return end;
}
