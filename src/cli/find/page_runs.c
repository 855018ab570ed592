#include "cli/find/page_runs.h"

#include "base/system/arch.h"
#include "cli/find/unset.h"
#include "cli/findings/finding_fields.h"

#include <stdlib.h>

/* Pages for this many packets take about a fifth of a second. */
enum { FEW_ALLOCATIONS = 20000, ALIGNED = 16 };

static bool is_done(const struct search *search)
{
    return search->result.suspect.fault || search_is_over(search);
}

static bool is_small(const struct search *search)
{
    return search->result.first.behaviour.allocations <= FEW_ALLOCATIONS;
}

static void announce(const struct search *search, struct look look)
{
    struct text purpose = {0};
    if (look.is_sampled)
        text_add(&purpose, "with an inaccessible page beside a sample of packets");
    else
        text_format(&purpose, "with an inaccessible page %s each packet",
                    look.side == LOW      ? "before"
                    : look.alignment == 1 ? "right after"
                                          : "after");
    if (look.alignment > 1)
        text_format(&purpose, ", aligned to %d", look.alignment);
    if (look.only.count)
        text_format(&purpose, " from %zu of the program's own places", look.only.count);
    if (look.fill != USUAL_FILL)
        text_format(&purpose, ", and 0x%02x in unset bytes", look.fill);
    attempt_announce(search, "%s", text_string(&purpose));
    text_release(&purpose);
}

static struct trial run_look(struct search *search, struct look look)
{
    announce(search, look);
    const char *option = look.side == LOW ? "pages=low" : look.alignment ? "pages=exact" : "pages=high";
    if (look.is_sampled)
        option = search->result.coverage.is_rewritten ? "" : "sample=35%";
    struct setup setup = attempt_setup(search, look.fill, option);
    setup.show_remarks = true;
    setup.plan.exact_alignment = look.alignment;
    setup.plan.reuses_pages = look.side == LOW && !look.is_sampled && !is_small(search);
    if (look.only.count) {
        setup.plan.pages_only_chosen = true;
        setup.chosen = look.only;
    }
    if (look.alignment || look.fill != USUAL_FILL)
        setup.most_milliseconds = attempt_time_limit(search, search->result.first.behaviour.allocations);
    struct trial trial = attempt_run(search, &setup);
    search->result.coverage.left_unpaged |= trial.left_unpaged;
    return trial;
}

/* A program that minds its packets' alignment may also give up in silence. */
static bool ran_through(const struct search *search, const struct trial *trial)
{
    const struct trial *first = &search->result.first;
    return !trial_first_fault(trial) && run_end_code(trial->ending) == run_end_code(first->ending) &&
           trial->behaviour.allocations >= first->behaviour.allocations / 2;
}

static uint16_t stray_code(const struct trial *trial, uint64_t stack_hash)
{
    for (size_t i = 0; i < trial->behaviour.origins.count; i++)
        if (trial->behaviour.origins.items[i].hash == stack_hash)
            return trial->behaviour.origins.items[i].stray_code;
    return 0;
}

/* A fault among misaligned packets may be our own doing. It counts if it comes again among aligned ones. */
static void confirm(struct search *search, const struct trial *doubted, uint8_t fill)
{
    enum { TRIES_WHEN_REPEATING = 16 };
    const json_t *fault = trial_first_fault(doubted);
    const json_t *packet = json_object_get(fault, "packet");
    if (!packet || is_symptom(fault))
        return;
    struct setup setup = attempt_setup(search, fill, "");
    setup.plan.watch = WATCH_PAST_END;
    setup.plan.stack_hash = strtoull(string_at(packet, "stack_hash"), NULL, 16);
    setup.plan.size = number_at(packet, "size");
    setup.plan.code = stray_code(doubted, setup.plan.stack_hash);
    setup.most_milliseconds = 2 * attempt_time_limit(search, search->result.first.behaviour.allocations);
    int tries = search->finest.alignment && search->request.repeat ? TRIES_WHEN_REPEATING : 2;
    for (int i = 0; i < tries && !is_done(search); i++) {
        setup.plan.number = i ? 0 : number_at(packet, "number");
        if (i)
            attempt_announce(search, "watching the reads of every such packet, with all packets aligned");
        else
            attempt_announce(search, "watching the reads of packet #%lu, with all packets aligned",
                             setup.plan.number);
        struct trial trial = attempt_run(search, &setup);
        if (trial_first_fault(&trial))
            unset_investigate(search, fill, &trial);
        /* The kernel fails a call on a watched page, so a mere crash may be our doing too. */
        bool may_be_ours = trial.ending.timed_out || is_symptom(trial_first_fault(&trial));
        if (!may_be_ours && !search->result.culprit.fault)
            attempt_weigh(search, trial, fill);
    }
}

/* Returns whether the program ran through. */
static bool look_misaligned(struct search *search, struct look look)
{
    if (is_done(search))
        return false;
    struct trial trial = run_look(search, look);
    bool is_whole = ran_through(search, &trial);
    if (is_whole) {
        search->finest = look;
        attempt_weigh(search, trial, look.fill);
        unset_investigate(search, look.fill, &trial);
    } else {
        confirm(search, &trial, look.fill);
    }
    return is_whole;
}

static void look_aligned(struct search *search, struct look look)
{
    while (!is_done(search)) {
        size_t set_aside = search->set_aside.count;
        struct trial trial = run_look(search, look);
        unset_investigate(search, look.fill, &trial);
        if (search->result.culprit.fault)
            return;
        /* The fill may have cut the run short. */
        if (trial.ending.timed_out || search->set_aside.count > set_aside) {
            look.fill = USUAL_FILL;
            continue;
        }
        attempt_weigh(search, trial, look.fill);
        search->paged[look.side] |= !look.is_sampled && !(look.side == LOW && !is_small(search));
        search->result.coverage.ended_otherwise |= !ran_through(search, &trial);
        search->result.coverage.before_start |= look.side == LOW;
        if (look.side == HIGH) {
            search->result.coverage.past_end = ALIGNED;
            search->finest = look;
        }
        return;
    }
}

/* Halves the user's own places until the program runs through, for as many runs as are cheap. */
static void look_at_own_places(struct search *search, struct origins own)
{
    enum { MOST_RUNS = 16, MOST_SLOW_RUNS = 3 };
    struct coverage *coverage = &search->result.coverage;
    struct origins waiting[MOST_RUNS + 2] = {own};
    size_t count = 1;
    coverage->own_places = coverage->own_places_left = own.count;
    for (int runs = is_small(search) ? MOST_RUNS : MOST_SLOW_RUNS; runs && count; runs--) {
        struct origins some = waiting[--count];
        size_t half = some.count / 2;
        if (look_misaligned(search, (struct look){HIGH, 1, USUAL_FILL, .only = some})) {
            coverage->own_places_left -= some.count;
        } else if (half) {
            waiting[count++] = (struct origins){some.items, half};
            waiting[count++] = (struct origins){some.items + half, some.count - half};
        }
    }
}

static void look_past_end(struct search *search, uint8_t fill)
{
    /* Confirming needs the board, and a step. */
    size_t alignment = ARCH_CAN_STEP && search->result.first.processes ? 1 : ALIGNED;
    for (; alignment < ALIGNED; alignment = alignment == 1 ? sizeof(void *) : ALIGNED) {
        if (look_misaligned(search, (struct look){HIGH, alignment, .fill = fill})) {
            search->result.coverage.past_end = alignment;
            return;
        }
    }
    look_aligned(search, (struct look){HIGH, .fill = fill});
}

static void make_up_for_alignment(struct search *search)
{
    const struct coverage *coverage = &search->result.coverage;
    struct origins all = search->result.first.behaviour.origins;
    struct origins own = {all.items, 0};
    uint64_t packets = 0;
    while (own.count < all.count && all.items[own.count].is_own)
        packets += all.items[own.count++].packets;
    if (ARCH_CAN_STEP && coverage->past_end > 1 && !coverage->ended_otherwise && own.count &&
        (!search->request.quick || packets <= FEW_ALLOCATIONS))
        look_at_own_places(search, own);
}

/* After a run that has checked every access, pages only add those of code that is never rewritten, and those
 * that jump the guard. That is worth a page for each packet only while packets are few. */
void survey(struct search *search)
{
    struct coverage *coverage = &search->result.coverage;
    bool is_sampled = !is_small(search) && (coverage->is_rewritten || search->request.quick);
    coverage->only_sampled = is_sampled;
    if (coverage->is_rewritten || is_sampled)
        look_aligned(search, (struct look){HIGH, 0, POSITIVE_FILL, .is_sampled = is_sampled});
    else
        look_past_end(search, POSITIVE_FILL);
    look_aligned(search, (struct look){LOW, 0, ZERO_FILL, .is_sampled = is_sampled});
    if (!coverage->is_rewritten)
        make_up_for_alignment(search);
}

/* Plain runs take turns with the others, since checks and pages change the timing that a race depends on. */
void survey_again(struct search *search)
{
    enum { CYCLE = 6 };
    int turn = search->result.runs % CYCLE;
    struct look look = search->finest;
    look.fill = USUAL_FILL;
    if (search->result.coverage.is_rewritten && turn % 3) {
        attempt_weigh(search, attempt_checked_run(search), USUAL_FILL);
    } else if (turn % 2) {
        attempt_announce(search, "looking for a fault");
        struct setup setup = attempt_setup(search, USUAL_FILL, "sample=10%");
        attempt_weigh(search, attempt_run(search, &setup), USUAL_FILL);
    } else if (turn && look.alignment) {
        look_misaligned(search, look);
    } else {
        look_aligned(search, (struct look){turn ? HIGH : LOW, 0, USUAL_FILL, .is_sampled = look.is_sampled});
    }
}
