#include "cli/find/unset.h"

#include "cli/common/xalloc.h"
#include "cli/find/narrowing.h"

#include <stdlib.h>

/* The observations that have been alike in all runs with the usual fill, and otherwise in all with the
 * other. */
struct differences {
    uint64_t *keys;
    size_t count;
};

static int by_value(const void *first, const void *second)
{
    uint64_t a = *(const uint64_t *)first;
    uint64_t b = *(const uint64_t *)second;
    return (a > b) - (a < b);
}

static void keep(struct differences *differences, const struct behaviour *first,
                 const struct behaviour *later, bool if_alike)
{
    size_t count = 0;
    for (size_t i = 0; i < differences->count; i++) {
        uint64_t key = differences->keys[i];
        if ((behaviour_value(first, key) == behaviour_value(later, key)) == if_alike)
            differences->keys[count++] = key;
    }
    differences->count = count;
}

/* The first run stands in until there is a plain one, which lacks its checks and their fill. */
static const struct behaviour *baseline(const struct search *search)
{
    return search->usual_count ? &search->usual[0] : &search->result.first.behaviour;
}

/* With a crash to explain, nothing else is of interest. What a large run-time allocates varies with its hash
 * seeds, and showing that would take more runs than all the rest. */
static enum aspect least_telling_aspect(const struct search *search)
{
    const struct coverage *coverage = &search->result.coverage;
    if (search->result.first_fault.fault)
        return OF_FAULT;
    return coverage->is_rewritten && coverage->only_sampled ? OF_OWN_ALLOCATIONS : OF_ALLOCATIONS;
}

/* A word that only the other run has is no difference: each time stamp is one. The count of words stands
 * in. */
static struct differences differences_from_baseline(const struct search *search,
                                                    const struct behaviour *other)
{
    const struct behaviour *first = baseline(search);
    struct differences differences = {
        needed(calloc(first->observation_count + other->observation_count, sizeof(uint64_t))), 0};
    enum aspect last = least_telling_aspect(search);
    for (size_t i = 0; i < first->observation_count && aspect_of(first->observations[i].key) <= last; i++)
        differences.keys[differences.count++] = first->observations[i].key;
    for (size_t i = 0; i < other->observation_count && aspect_of(other->observations[i].key) <= last; i++)
        if (aspect_of(other->observations[i].key) != OF_WORD &&
            !behaviour_value(first, other->observations[i].key))
            differences.keys[differences.count++] = other->observations[i].key;
    qsort(differences.keys, differences.count, sizeof *differences.keys, by_value);
    keep(&differences, first, other, false);
    for (size_t i = 0; i < search->usual_count; i++)
        keep(&differences, first, &search->usual[i], true);
    return differences;
}

static struct trial run_plainly(struct search *search, uint8_t fill)
{
    attempt_announce(search, "comparing, with 0x%02x in unset bytes", fill);
    struct setup setup = attempt_setup(search, fill, "");
    setup.most_milliseconds = attempt_time_limit(search, 0);
    return attempt_run(search, &setup);
}

static void note_usual_run(struct search *search, struct trial trial)
{
    search->usual = with_room(search->usual, search->usual_count, sizeof *search->usual);
    search->usual[search->usual_count++] = trial.behaviour;
    const struct behaviour *first = baseline(search);
    for (size_t i = 0; i < first->observation_count; i++)
        search->result.coverage.output_varies |=
            aspect_of(first->observations[i].key) == OF_WHOLE_OUTPUT &&
            behaviour_value(&trial.behaviour, first->observations[i].key) != first->observations[i].value;
    if (!trial.ending.timed_out)
        attempt_take_faults(search, trial, USUAL_FILL);
}

static bool may_go_on(const struct search *search, const json_t *first_fault)
{
    return !search_is_over(search) && search->result.first_fault.fault == first_fault;
}

/* Runs with either fill, in an order that no counter or clock follows, until no difference is left or the
 * rest have held up. */
static struct differences confirm_differences(struct search *search, const struct trial *hint,
                                              struct comparison *comparison)
{
    static const bool has_other_fill[] = {false, true, true, false, true, false};
    const json_t *first_fault = search->result.first_fault.fault;
    if (!hint && may_go_on(search, first_fault)) {
        comparison->other = run_plainly(search, comparison->fill);
        hint = &comparison->other;
    }
    struct differences differences =
        hint ? differences_from_baseline(search, &hint->behaviour) : (struct differences){0};
    if (differences.count && !search->usual_count && may_go_on(search, first_fault)) {
        note_usual_run(search, run_plainly(search, USUAL_FILL));
        free(differences.keys);
        differences = differences_from_baseline(search, &hint->behaviour);
    }
    for (size_t i = 0; i < COUNT_OF(has_other_fill) && (differences.count || !hint); i++) {
        if (!may_go_on(search, first_fault)) {
            differences.count = 0;
            search->result.coverage.fills_tried--;
            break;
        }
        struct trial trial = run_plainly(search, has_other_fill[i] ? comparison->fill : USUAL_FILL);
        keep(&differences, baseline(search), &trial.behaviour, !has_other_fill[i]);
        *(has_other_fill[i] ? &comparison->other : &comparison->usual) = trial;
        if (!has_other_fill[i])
            note_usual_run(search, trial);
    }
    return differences;
}

void unset_investigate(struct search *search, uint8_t fill, const struct trial *hint)
{
    /* An observation that seldom varies can hold up by chance, so the first difference is not the only one
     * traced. */
    enum { MOST_DIFFERENCES_TRACED = 2, MOST_SUPPRESSED = 8 };
    struct coverage *coverage = &search->result.coverage;
    if (fill == USUAL_FILL || !search->request.checks_unset || !search->result.first.processes)
        return;
    coverage->fills_tried++;
    coverage->left_unfilled |= search->result.first.left_unfilled;
    for (enum narrowed end = SUPPRESSED; end == SUPPRESSED; hint = NULL) {
        struct comparison comparison = {.fill = fill};
        struct differences differences = confirm_differences(search, hint, &comparison);
        end = NOT_TRACED;
        for (size_t i = 0; i < smaller(differences.count, MOST_DIFFERENCES_TRACED) && end == NOT_TRACED;
             i++) {
            comparison.difference = differences.keys[i ? differences.count - 1 : 0];
            end = narrowing_trace(search, &comparison);
        }
        if (search->suppressed.count > MOST_SUPPRESSED)
            end = NOT_TRACED;
        coverage->unset_untraced |= differences.count && end == NOT_TRACED;
        free(differences.keys);
    }
}
