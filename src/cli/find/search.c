#include "cli/common/xalloc.h"
#include "cli/find/page_runs.h"
#include "cli/find/unset.h"
#include "cli/findings/finding_fields.h"
#include "cli/launch/pool_switches.h"

#include <stdlib.h>
#include <string.h>

/* From the cheapest to the surest. Numbers do not repeat with threads or hash seeds; stacks do. The damage
 * may also have come from a neighbour, on either side. */
enum method { BY_NUMBER, BY_STACK_AND_SIZE, BY_STACK, BY_PAGES, BY_OTHER_PAGES, METHODS };

static enum side side_of(const json_t *fault)
{
    return finding_is(fault, "low-guard") || number_at(fault, "offset") < 0 ? LOW : HIGH;
}

static bool can_use(const struct search *search, enum method method)
{
    const json_t *first_fault = search->result.first_fault.fault;
    const json_t *packet = json_object_get(first_fault, "packet");
    const char *hash = string_at(packet, "stack_hash");
    switch (method) {
    case BY_NUMBER:
        return number_at(packet, "number") && !search->request.repeat;
    case BY_STACK_AND_SIZE:
    case BY_STACK:
        return hash[strspn(hash, "0")] && search->sizes_differ == (method == BY_STACK);
    default:
        return search->request.repeat || !search->paged[side_of(first_fault) ^ (method == BY_OTHER_PAGES)];
    }
}

/* Announces the run, and returns its option. */
static char *begin(const struct search *search, enum method method)
{
    const json_t *packet = json_object_get(search->result.first_fault.fault, "packet");
    enum side side = side_of(search->result.first_fault.fault) ^ (method == BY_OTHER_PAGES);
    const char *guard = side == LOW ? ":low" : "";
    const char *hash = string_at(packet, "stack_hash");
    long number = number_at(packet, "number");
    long size = number_at(packet, "size");
    switch (method) {
    case BY_NUMBER:
        attempt_announce(search, "watching packet #%ld", number);
        return formatted("watch=%ld%s", number, guard);
    case BY_STACK_AND_SIZE:
        attempt_announce(search, "watching every packet of %ld byte%s from the same stack", size,
                         plural(size));
        return formatted("watch=stack:%s:size=%ld%s", hash, size, guard);
    case BY_STACK:
        attempt_announce(search, "watching every packet from the same stack");
        return formatted("watch=stack:%s%s", hash, guard);
    default:
        attempt_announce(search, "with an inaccessible page %s each packet",
                         side == LOW ? "before" : "after");
        return formatted("pages=%s", side == LOW ? "low" : "high");
    }
}

/* With runs to spare, a method is given up only when the fault has come and slipped past it. */
static void try_method(struct search *search, enum method method)
{
    int recurrences = search->result.recurrences;
    while (!search_is_over(search) && can_use(search, method)) {
        char *option = begin(search, method);
        struct setup setup = attempt_setup(search, search->fill, option);
        setup.show_remarks = method >= BY_PAGES;
        attempt_take_faults(search, attempt_run(search, &setup), search->fill);
        free(option);
        if (!search->request.repeat || search->result.recurrences > recurrences)
            return;
    }
}

static void try_other_fills(struct search *search)
{
    const struct seen_fault *first_fault = &search->result.first_fault;
    if (first_fault->trial.number == 1 && is_symptom(first_fault->fault)) {
        unset_investigate(search, ZERO_FILL, NULL);
        unset_investigate(search, POSITIVE_FILL, NULL);
    }
}

static void track_down_fault(struct search *search)
{
    bool shows_unset_fill = field_is(search->result.first_fault.fault, "fill", "uninitialised");
    if (shows_unset_fill)
        try_other_fills(search);
    for (enum method method = 0; method < METHODS; method++)
        try_method(search, method);
    if (!shows_unset_fill)
        try_other_fills(search);
}

static unsigned switches_of_modules(struct board_stacks stacks)
{
    unsigned which = 0;
    for (size_t i = 0; i < stacks.count; i++)
        which |= pool_switches_for(stacks.items[i].module);
    return which;
}

struct search_result search_for_culprit(struct search_request request)
{
    struct search search = {.result.is_repeated = request.repeat, .request = request, .fill = USUAL_FILL};
    struct search_result *result = &search.result;
    result->first = attempt_checked_run(&search);
    result->coverage.is_rewritten = request.checks_accesses && trial_rewrote_every_module(&result->first);
    result->coverage.checked_uses = result->coverage.is_rewritten && request.checks_unset;
    pool_switches_say(request.pool_switches & switches_of_modules(result->first.behaviour.stacks));
    if (trial_is_silent(&result->first))
        return *result;
    attempt_take_faults(&search, result->first, USUAL_FILL);

    page_runs_make(&search);
    while (request.repeat && !result->first_fault.fault && !search_is_over(&search))
        page_runs_repeat(&search);
    if (result->first_fault.fault)
        track_down_fault(&search);
    return *result;
}
