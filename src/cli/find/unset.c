#include "cli/find/unset.h"

#include "cli/common/allocate.h"
#include "cli/find/narrowing.h"

#include <stdlib.h>

/* The traits that have been alike in all runs with the usual fill, and otherwise in all with the other. */
struct witnesses {
    uint64_t *keys;
    size_t count;
};

static int by_value(const void *first, const void *second)
{
    uint64_t a = *(const uint64_t *)first;
    uint64_t b = *(const uint64_t *)second;
    return (a > b) - (a < b);
}

static void keep(struct witnesses *witnesses, const struct conduct *first, const struct conduct *later,
                 bool if_alike)
{
    size_t count = 0;
    for (size_t i = 0; i < witnesses->count; i++) {
        uint64_t key = witnesses->keys[i];
        if ((conduct_value(first, key) == conduct_value(later, key)) == if_alike)
            witnesses->keys[count++] = key;
    }
    witnesses->count = count;
}

/* The first run stands in until there is a plain one, which lacks its checks and their fill. */
static const struct conduct *baseline(const struct search *search)
{
    return search->usual_count ? &search->usual[0] : &search->result.first.conduct;
}

/* With a crash to explain, nothing else is of interest. What a large run-time allocates varies with its hash
 * seeds, and showing that would take more runs than all the rest. */
static enum aspect least_telling_aspect(const struct search *search)
{
    const struct coverage *coverage = &search->result.coverage;
    if (search->result.suspect.fault)
        return OF_FAULT;
    return coverage->is_rewritten && coverage->only_sampled ? OF_OWN_ALLOCATIONS : OF_ALLOCATIONS;
}

/* A word that only the other run has is no witness: each time stamp is one. The count of words stands in. */
static struct witnesses differences(const struct search *search, const struct conduct *other)
{
    const struct conduct *first = baseline(search);
    struct witnesses witnesses = {needed(calloc(first->trait_count + other->trait_count, sizeof(uint64_t))),
                                  0};
    enum aspect last = least_telling_aspect(search);
    for (size_t i = 0; i < first->trait_count && aspect_of(first->traits[i].key) <= last; i++)
        witnesses.keys[witnesses.count++] = first->traits[i].key;
    for (size_t i = 0; i < other->trait_count && aspect_of(other->traits[i].key) <= last; i++)
        if (aspect_of(other->traits[i].key) != OF_WORD && !conduct_value(first, other->traits[i].key))
            witnesses.keys[witnesses.count++] = other->traits[i].key;
    qsort(witnesses.keys, witnesses.count, sizeof *witnesses.keys, by_value);
    keep(&witnesses, first, other, false);
    for (size_t i = 0; i < search->usual_count; i++)
        keep(&witnesses, first, &search->usual[i], true);
    return witnesses;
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
    search->usual[search->usual_count++] = trial.conduct;
    const struct conduct *first = baseline(search);
    for (size_t i = 0; i < first->trait_count; i++)
        search->result.coverage.output_varies |=
            aspect_of(first->traits[i].key) == OF_WHOLE_OUTPUT &&
            conduct_value(&trial.conduct, first->traits[i].key) != first->traits[i].value;
    if (!trial.ending.timed_out)
        attempt_weigh(search, trial, USUAL_FILL);
}

static bool may_go_on(const struct search *search, const json_t *suspect)
{
    return !search_is_over(search) && search->result.suspect.fault == suspect;
}

/* Runs with either fill, in an order that no counter or clock follows, until no witness is left or the rest
 * have held up. */
static struct witnesses cross_examine(struct search *search, const struct trial *sign,
                                      struct contrast *contrast)
{
    static const bool has_other_fill[] = {false, true, true, false, true, false};
    const json_t *suspect = search->result.suspect.fault;
    if (!sign && may_go_on(search, suspect)) {
        contrast->other = run_plainly(search, contrast->fill);
        sign = &contrast->other;
    }
    struct witnesses witnesses = sign ? differences(search, &sign->conduct) : (struct witnesses){0};
    if (witnesses.count && !search->usual_count && may_go_on(search, suspect)) {
        note_usual_run(search, run_plainly(search, USUAL_FILL));
        free(witnesses.keys);
        witnesses = differences(search, &sign->conduct);
    }
    for (size_t i = 0; i < COUNT_OF(has_other_fill) && (witnesses.count || !sign); i++) {
        if (!may_go_on(search, suspect)) {
            witnesses.count = 0;
            search->result.coverage.fills_tried--;
            break;
        }
        struct trial trial = run_plainly(search, has_other_fill[i] ? contrast->fill : USUAL_FILL);
        keep(&witnesses, baseline(search), &trial.conduct, !has_other_fill[i]);
        *(has_other_fill[i] ? &contrast->other : &contrast->usual) = trial;
        if (!has_other_fill[i])
            note_usual_run(search, trial);
    }
    return witnesses;
}

void unset_investigate(struct search *search, uint8_t fill, const struct trial *sign)
{
    /* A trait that seldom varies can hold up by chance, so the first witness is not the only one heard. */
    enum { MOST_WITNESSES_HEARD = 2, MOST_SET_ASIDE = 8 };
    struct coverage *coverage = &search->result.coverage;
    if (fill == USUAL_FILL || !search->request.checks_unset || !search->result.first.processes)
        return;
    coverage->fills_tried++;
    coverage->left_unfilled |= search->result.first.left_unfilled;
    for (enum narrowed end = SET_ASIDE; end == SET_ASIDE; sign = NULL) {
        struct contrast contrast = {.fill = fill};
        struct witnesses witnesses = cross_examine(search, sign, &contrast);
        end = NOT_TRACED;
        for (size_t i = 0; i < smaller(witnesses.count, MOST_WITNESSES_HEARD) && end == NOT_TRACED; i++) {
            contrast.witness = witnesses.keys[i ? witnesses.count - 1 : 0];
            end = narrow_down(search, &contrast);
        }
        if (search->set_aside.count > MOST_SET_ASIDE)
            end = NOT_TRACED;
        coverage->unset_untraced |= witnesses.count && end == NOT_TRACED;
        free(witnesses.keys);
    }
}
