#include "cli/find/page_runs.h"

#include "base/system/arch.h"
#include "cli/find/unset.h"
#include "cli/findings/finding_fields.h"

#include <stdlib.h>

/* Pages for this many packets take about a fifth of a second. */
enum { FEW_ALLOCATIONS = 20000, ALIGNED = 16 };

static bool is_done(const struct search *search)
{
    return search->result.first_fault.fault || search_is_over(search);
}

static bool is_small(const struct search *search)
{
    return search->result.first.behaviour.allocations <= FEW_ALLOCATIONS;
}

static void announce(const struct search *search, struct paging paging)
{
    struct text purpose = {0};
    if (paging.is_sampled)
        text_add(&purpose, "with an inaccessible page beside a sample of packets");
    else
        text_format(&purpose, "with an inaccessible page %s each packet",
                    paging.side == LOW      ? "before"
                    : paging.alignment == 1 ? "right after"
                                            : "after");
    if (paging.alignment > 1)
        text_format(&purpose, ", aligned to %d", paging.alignment);
    if (paging.only.count)
        text_format(&purpose, " from %zu of the program's own places", paging.only.count);
    if (paging.fill != USUAL_FILL)
        text_format(&purpose, ", and 0x%02x in unset bytes", paging.fill);
    attempt_announce(search, "%s", text_string(&purpose));
    text_release(&purpose);
}

static struct trial run_with_pages(struct search *search, struct paging paging)
{
    announce(search, paging);
    const char *option = paging.side == LOW ? "pages=low" : paging.alignment ? "pages=exact" : "pages=high";
    if (paging.is_sampled)
        option = search->result.coverage.is_rewritten ? "" : "sample=35%";
    struct setup setup = attempt_setup(search, paging.fill, option);
    setup.show_remarks = true;
    setup.plan.exact_alignment = paging.alignment;
    setup.plan.reuses_pages = paging.side == LOW && !paging.is_sampled && !is_small(search);
    if (paging.only.count) {
        setup.plan.pages_only_chosen = true;
        setup.chosen = paging.only;
    }
    if (paging.alignment || paging.fill != USUAL_FILL)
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
    for (size_t i = 0; i < trial->behaviour.stacks.count; i++)
        if (trial->behaviour.stacks.items[i].hash == stack_hash)
            return trial->behaviour.stacks.items[i].stray_code;
    return 0;
}

/* A fault among misaligned packets may be our own doing. It counts if it comes again among aligned ones. */
static void confirm(struct search *search, const struct trial *misaligned, uint8_t fill)
{
    enum { TRIES_WHEN_REPEATING = 16 };
    const json_t *fault = trial_first_fault(misaligned);
    const json_t *packet = json_object_get(fault, "packet");
    if (!packet || is_symptom(fault))
        return;
    struct setup setup = attempt_setup(search, fill, "");
    setup.plan.trap = TRAP_PAST_END;
    setup.plan.stack_hash = strtoull(string_at(packet, "stack_hash"), NULL, 16);
    setup.plan.size = number_at(packet, "size");
    setup.plan.code = stray_code(misaligned, setup.plan.stack_hash);
    setup.most_milliseconds = 2 * attempt_time_limit(search, search->result.first.behaviour.allocations);
    int tries = search->closest.alignment && search->request.repeat ? TRIES_WHEN_REPEATING : 2;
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
        /* The kernel fails a call on a trapped page, so a mere crash may be our doing too. */
        bool may_be_ours = trial.ending.timed_out || is_symptom(trial_first_fault(&trial));
        if (!may_be_ours && !search->result.culprit.fault)
            attempt_take_faults(search, trial, fill);
    }
}

/* Returns whether the program ran through. */
static bool try_misaligned(struct search *search, struct paging paging)
{
    if (is_done(search))
        return false;
    struct trial trial = run_with_pages(search, paging);
    bool is_whole = ran_through(search, &trial);
    if (is_whole) {
        search->closest = paging;
        attempt_take_faults(search, trial, paging.fill);
        unset_investigate(search, paging.fill, &trial);
    } else {
        confirm(search, &trial, paging.fill);
    }
    return is_whole;
}

static void try_aligned(struct search *search, struct paging paging)
{
    while (!is_done(search)) {
        size_t suppressed = search->suppressed.count;
        struct trial trial = run_with_pages(search, paging);
        unset_investigate(search, paging.fill, &trial);
        if (search->result.culprit.fault)
            return;
        /* The fill may have cut the run short. */
        if (trial.ending.timed_out || search->suppressed.count > suppressed) {
            paging.fill = USUAL_FILL;
            continue;
        }
        attempt_take_faults(search, trial, paging.fill);
        search->paged[paging.side] |= !paging.is_sampled && !(paging.side == LOW && !is_small(search));
        search->result.coverage.ended_otherwise |= !ran_through(search, &trial);
        search->result.coverage.before_start |= paging.side == LOW;
        if (paging.side == HIGH) {
            search->result.coverage.past_end = ALIGNED;
            search->closest = paging;
        }
        return;
    }
}

/* Halves the user's own stacks until the program runs through, for as many runs as are cheap. */
static void try_own_stacks(struct search *search, struct board_stacks own)
{
    enum { MOST_RUNS = 16, MOST_SLOW_RUNS = 3 };
    struct coverage *coverage = &search->result.coverage;
    struct board_stacks waiting[MOST_RUNS + 2] = {own};
    size_t count = 1;
    coverage->own_stacks = coverage->own_stacks_left = own.count;
    for (int runs = is_small(search) ? MOST_RUNS : MOST_SLOW_RUNS; runs && count; runs--) {
        struct board_stacks some = waiting[--count];
        size_t half = some.count / 2;
        if (try_misaligned(search, (struct paging){HIGH, 1, USUAL_FILL, .only = some})) {
            coverage->own_stacks_left -= some.count;
        } else if (half) {
            waiting[count++] = (struct board_stacks){some.items, half};
            waiting[count++] = (struct board_stacks){some.items + half, some.count - half};
        }
    }
}

static void try_past_end(struct search *search, uint8_t fill)
{
    /* Confirming needs the board, and a step. */
    size_t alignment = ARCH_CAN_STEP && search->result.first.processes ? 1 : ALIGNED;
    for (; alignment < ALIGNED; alignment = alignment == 1 ? sizeof(void *) : ALIGNED) {
        if (try_misaligned(search, (struct paging){HIGH, alignment, .fill = fill})) {
            search->result.coverage.past_end = alignment;
            return;
        }
    }
    try_aligned(search, (struct paging){HIGH, .fill = fill});
}

static void make_up_for_alignment(struct search *search)
{
    const struct coverage *coverage = &search->result.coverage;
    struct board_stacks all = search->result.first.behaviour.stacks;
    struct board_stacks own = {all.items, 0};
    uint64_t packets = 0;
    while (own.count < all.count && all.items[own.count].is_own)
        packets += all.items[own.count++].packets;
    if (ARCH_CAN_STEP && coverage->past_end > 1 && !coverage->ended_otherwise && own.count &&
        (!search->request.quick || packets <= FEW_ALLOCATIONS))
        try_own_stacks(search, own);
}

/* After a run that has checked every access, pages only add those of code that is never rewritten, and those
 * that jump the guard. That is worth a page for each packet only while packets are few. */
void page_runs_make(struct search *search)
{
    struct coverage *coverage = &search->result.coverage;
    bool is_sampled = !is_small(search) && (coverage->is_rewritten || search->request.quick);
    coverage->only_sampled = is_sampled;
    if (coverage->is_rewritten || is_sampled)
        try_aligned(search, (struct paging){HIGH, 0, POSITIVE_FILL, .is_sampled = is_sampled});
    else
        try_past_end(search, POSITIVE_FILL);
    try_aligned(search, (struct paging){LOW, 0, ZERO_FILL, .is_sampled = is_sampled});
    if (!coverage->is_rewritten)
        make_up_for_alignment(search);
}

/* Plain runs take turns with the others, since checks and pages change the timing that a race depends on. */
void page_runs_repeat(struct search *search)
{
    enum { CYCLE = 6 };
    int turn = search->result.runs % CYCLE;
    struct paging paging = search->closest;
    paging.fill = USUAL_FILL;
    if (search->result.coverage.is_rewritten && turn % 3) {
        attempt_take_faults(search, attempt_checked_run(search), USUAL_FILL);
    } else if (turn % 2) {
        attempt_announce(search, "looking for a fault");
        struct setup setup = attempt_setup(search, USUAL_FILL, "sample=10%");
        attempt_take_faults(search, attempt_run(search, &setup), USUAL_FILL);
    } else if (turn && paging.alignment) {
        try_misaligned(search, paging);
    } else {
        try_aligned(search,
                    (struct paging){turn ? HIGH : LOW, 0, USUAL_FILL, .is_sampled = paging.is_sampled});
    }
}
