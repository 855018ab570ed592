#include "cli/find/search.h"

#include "cli/common/allocate.h"
#include "cli/common/messages.h"
#include "cli/findings/finding.h"

#include <stdlib.h>
#include <string.h>

/* A fault ends its process without a core file. */
#define EVERY_RUN "on_error=exit"
/* What the user asked to see has been shown by the first run. */
#define LATER_RUNS "leaks=off trace=off trace_on_at_malloc=0 info=off onexit= watch= pages=off"

enum side { HIGH, LOW };

struct search {
    struct search_result result;
    const char *pairs;
    bool paged[2];     /* by side: page mode has been tried */
    bool sizes_differ; /* the suspect came back in a packet of another size */
};

static const json_t *packet_of(const json_t *finding)
{
    return json_object_get(finding, "packet");
}

bool same_origin(const json_t *finding, const json_t *other)
{
    const char *hash = string_at(packet_of(finding), "stack_hash");
    return *hash && strcmp(hash, string_at(packet_of(other), "stack_hash")) == 0;
}

/* A crash has an exact place too, but its cause is usually an earlier misuse. */
static bool names_culprit(const json_t *fault)
{
    return json_is_true(json_object_get(fault, "exact")) && !finding_is(fault, "crash");
}

/* Of a run's faults, the earliest of those that tell most about the suspect. */
static const json_t *most_telling(const json_t *entries, const json_t *suspect)
{
    const json_t *best = NULL;
    int best_score = -1;
    for (size_t i = 0; i < json_array_size(entries); i++) {
        const json_t *entry = json_array_get(entries, i);
        int score = 4 * names_culprit(entry) + 2 * same_origin(entry, suspect) + !finding_is(entry, "crash");
        if (finding_is_fault(entry) && score > best_score) {
            best = entry;
            best_score = score;
        }
    }
    return best;
}

static void weigh(struct search *search, struct trial trial)
{
    struct search_result *result = &search->result;
    const json_t *suspect = result->suspect.fault;
    const json_t *fault = most_telling(trial.entries, suspect);
    if (!fault)
        return;
    if (suspect)
        result->recurrences++;
    else
        result->suspect = (struct sighting){trial, fault};
    if (names_culprit(fault)) {
        result->culprit = (struct sighting){trial, fault};
        return;
    }
    if (same_origin(fault, suspect))
        search->sizes_differ |= number_at(packet_of(fault), "size") != number_at(packet_of(suspect), "size");
    if (!suspect)
        say("run %d: %s", trial.number, string_at(fault, *string_at(fault, "detail") ? "detail" : "message"));
}

static bool is_over(const struct search *search)
{
    return search->result.culprit.fault || runner_interruption();
}

/* Makes one more run, unless the search is over. Frees both strings. */
static void try_again(struct search *search, char *purpose, char *setting, bool show_remarks)
{
    if (!is_over(search)) {
        int number = ++search->result.runs;
        say("run %d: %s", number, purpose);
        char *pairs = formatted("%s " EVERY_RUN " " LATER_RUNS " %s", search->pairs, setting);
        struct trial trial = trial_run(number, pairs, show_remarks);
        free(pairs);
        search->result.unfinished += !json_array_size(trial.entries);
        weigh(search, trial);
    }
    free(purpose);
    free(setting);
}

static void try_pages(struct search *search, enum side side)
{
    if (search->paged[side])
        return;
    search->paged[side] = true;
    try_again(search, formatted("with an inaccessible page %s each packet", side == LOW ? "before" : "after"),
              formatted("pages=%s", side == LOW ? "low" : "high"), true);
}

/* From the cheapest key to the surest. Numbers do not repeat with threads or hash seeds; stacks do. */
static void try_watching(struct search *search, const json_t *packet, enum side side)
{
    const char *guard = side == LOW ? ":low" : "";
    const char *hash = string_at(packet, "stack_hash");
    long long number = number_at(packet, "number");
    long long size = number_at(packet, "size");
    if (number)
        try_again(search, formatted("watching packet #%lld", number),
                  formatted("watch=%lld%s", number, guard), false);
    if (!hash[strspn(hash, "0")])
        return;
    if (!search->sizes_differ)
        try_again(search,
                  formatted("watching every packet of %lld byte%s from the same stack", size, plural(size)),
                  formatted("watch=stack:%s:size=%lld%s", hash, size, guard), false);
    if (search->sizes_differ)
        try_again(search, formatted("watching every packet from the same stack"),
                  formatted("watch=stack:%s%s", hash, guard), false);
}

struct search_result search_for_culprit(const char *pairs)
{
    struct search search = {.result.runs = 1, .pairs = pairs};
    struct search_result *result = &search.result;
    say("run 1: looking for a fault");
    char *first_pairs = formatted("%s " EVERY_RUN, pairs);
    result->first = trial_run(1, first_pairs, true);
    free(first_pairs);
    if (!json_array_size(result->first.entries))
        return *result;
    weigh(&search, result->first);

    /* Stray reads leave no trace, and only page mode sees them. */
    for (enum side side = HIGH; side <= LOW && !result->suspect.fault; side++)
        try_pages(&search, side);
    const json_t *suspect = result->suspect.fault;
    if (suspect) {
        enum side side = finding_is(suspect, "low-guard") || number_at(suspect, "offset") < 0 ? LOW : HIGH;
        try_watching(&search, packet_of(suspect), side);
        /* The damage may have come from a neighbour, on either side. */
        try_pages(&search, side);
        try_pages(&search, side == LOW ? HIGH : LOW);
    }
    return *result;
}
