#include "cli/find/narrowing.h"

#include "base/options/options.h"
#include "base/system/arch.h"
#include "cli/common/allocate.h"
#include "cli/find/effect.h"
#include "cli/findings/finding_fields.h"

#include <stdlib.h>

struct inquiry {
    struct search *search;
    const struct contrast *contrast;
    struct setup setup;
    struct origin origin;   /* the stack that matters, once known */
    struct trial latest[2]; /* by whether it differed */
};

static bool differs(struct inquiry *inquiry)
{
    if (runner_interruption())
        return false;
    struct trial trial = attempt_run(inquiry->search, &inquiry->setup);
    const struct contrast *contrast = inquiry->contrast;
    bool is_different = behaviour_value(&trial.behaviour, contrast->difference) !=
                        behaviour_value(&contrast->usual.behaviour, contrast->difference);
    trial_release(&inquiry->latest[is_different]);
    inquiry->latest[is_different] = trial;
    return is_different;
}

/* Leaves `*knob` at a setting that makes no difference, though the next one does. */
static void bisect(struct inquiry *inquiry, uint64_t *knob, uint64_t alike, uint64_t different)
{
    while (different - alike > 1) {
        *knob = alike + (different - alike) / 2;
        *(differs(inquiry) ? &different : &alike) = *knob;
    }
    *knob = alike;
}

static void announce(const struct inquiry *inquiry, const char *stage)
{
    if (!runner_interruption())
        attempt_announce(inquiry->search, "unset bytes seem to matter; %s", stage);
}

static struct origins filled_origins(const struct search *search, struct origins all)
{
    struct origins filled = {needed(calloc(all.count + 1, sizeof *all.items)), 0};
    for (size_t i = 0; i < all.count; i++) {
        bool is_filled = all.items[i].largest_filled;
        for (size_t j = 0; j < search->set_aside.count; j++)
            is_filled &= search->set_aside.items[j].hash != all.items[i].hash;
        if (is_filled)
            filled.items[filled.count++] = all.items[i];
    }
    return filled;
}

/* The user's own stacks come first, and are few. */
static void find_stack(struct inquiry *inquiry, struct origins origins)
{
    announce(inquiry, "looking for where they are allocated");
    struct origins *chosen = &inquiry->setup.chosen;
    size_t own = 0;
    while (own < origins.count && origins.items[own].is_own)
        own++;
    *chosen = (struct origins){origins.items, own};
    if (own == origins.count || (own && differs(inquiry)))
        bisect(inquiry, &chosen->count, 0, own);
    else
        bisect(inquiry, &chosen->count, own, origins.count);
    inquiry->origin = origins.items[chosen->count];
    inquiry->setup.plan.stack_hash = inquiry->origin.hash;
}

static void describe_effect(struct inquiry *inquiry)
{
    const struct contrast *contrast = inquiry->contrast;
    const struct trial *latest = inquiry->latest;
    char *effect =
        effect_describe(contrast->difference, latest[false].number ? &latest[false] : &contrast->usual,
                        latest[true].number ? &latest[true] : &contrast->other, contrast->fill);
    snprintf(inquiry->setup.plan.effect, sizeof inquiry->setup.plan.effect, "%s", effect);
    free(effect);
}

/* A bisection ends somewhere even on noise. But noise does not follow one byte back and forth. */
static bool is_confirmed(struct inquiry *inquiry)
{
    enum { QUICK_RUN_MS = 500, QUICK_ROUNDS = 16, SLOW_ROUNDS = 8 };
    announce(inquiry, "confirming that one byte makes the difference");
    int rounds = inquiry->contrast->usual.ending.milliseconds + inquiry->contrast->other.ending.milliseconds <
                         QUICK_RUN_MS
                     ? QUICK_ROUNDS
                     : SLOW_ROUNDS;
    uint64_t offset = inquiry->setup.plan.offset;
    bool holds = true;
    for (int i = 0; i < rounds && holds; i++) {
        bool should_differ = !__builtin_parity(i);
        inquiry->setup.plan.offset = offset + should_differ;
        holds = differs(inquiry) == should_differ;
    }
    inquiry->setup.plan.offset = offset;
    return holds && !runner_interruption();
}

/* Earlier reads may be mere copies. The one that counts is the first that makes the difference. */
static bool find_read(struct inquiry *inquiry)
{
    enum { MOST_READS = 1 << 16 };
    struct plan *plan = &inquiry->setup.plan;
    plan->watch = WATCH_UNSET_BYTE;
    for (plan->reads = 0; !differs(inquiry); plan->reads = larger(2 * plan->reads, 1))
        if (inquiry->latest[false].reads < plan->reads || plan->reads == MOST_READS || runner_interruption())
            return false;
    /* The watch itself may have made the difference, by moving the packet or by taking too long. */
    if (!plan->reads || inquiry->latest[true].ending.timed_out > inquiry->contrast->other.ending.timed_out)
        return false;
    bisect(inquiry, &plan->reads, plan->reads / 2, plan->reads);
    plan->reads++;
    return true;
}

static enum narrowed report(struct inquiry *inquiry, enum read_watch watch)
{
    if (runner_interruption())
        return NOT_TRACED;
    struct search *search = inquiry->search;
    inquiry->setup.plan.watch = watch;
    struct trial trial = attempt_run(search, &inquiry->setup);
    for (size_t i = 0; i < json_array_size(trial.entries); i++) {
        struct sighting sighting = {trial, json_array_get(trial.entries, i)};
        if (finding_is(sighting.fault, "uninitialised")) {
            search->result.culprit = sighting;
            search->result.suspect = search->result.suspect.fault ? search->result.suspect : sighting;
            return TRACED;
        }
    }
    if (!options.suppressions || trial.reads < inquiry->setup.plan.reads)
        return NOT_TRACED;
    struct origins *aside = &search->set_aside;
    aside->items = with_room(aside->items, aside->count, sizeof *aside->items);
    aside->items[aside->count++] = inquiry->origin;
    return SET_ASIDE;
}

/* Where threads share the stack, its packets take no fixed turns. Then all of them are watched. */
static enum narrowed find_line(struct inquiry *inquiry)
{
    enum { STEPPING_MS = 20000 };
    announce(inquiry, "looking for the read");
    struct plan *plan = &inquiry->setup.plan;
    bisect(inquiry, &plan->packet, 1, inquiry->origin.packets + 1);
    const uint64_t packets[] = {plan->packet, 0};
    if (!inquiry->contrast->other.ending.timed_out)
        inquiry->setup.most_milliseconds += STEPPING_MS;
    enum narrowed end = NOT_TRACED;
    for (size_t i = 0; ARCH_CAN_STEP && i < COUNT_OF(packets) && end == NOT_TRACED; i++) {
        plan->packet = packets[i];
        if (find_read(inquiry))
            end = report(inquiry, REPORT_UNSET_READ);
    }
    plan->packet = packets[0];
    plan->reads = 1;
    return end == NOT_TRACED ? report(inquiry, REPORT_UNSET_PACKET) : end;
}

enum narrowed narrow_down(struct search *search, const struct contrast *contrast)
{
    struct inquiry inquiry = {search, contrast, .setup = attempt_setup(search, contrast->fill, "")};
    inquiry.setup.plan.refills_chosen = true;
    inquiry.setup.most_milliseconds = attempt_time_limit(search, 0);
    struct origins origins = filled_origins(search, contrast->usual.behaviour.origins);
    enum narrowed end = NOT_TRACED;
    if (origins.count) {
        find_stack(&inquiry, origins);
        describe_effect(&inquiry);
        announce(&inquiry, "looking for the byte");
        bisect(&inquiry, &inquiry.setup.plan.offset, 0, inquiry.origin.largest_filled);
        if (is_confirmed(&inquiry))
            end = find_line(&inquiry);
    }
    trial_release(&inquiry.latest[false]);
    trial_release(&inquiry.latest[true]);
    free(origins.items);
    return end;
}
