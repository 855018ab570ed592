#include "cli/find/attempt.h"

#include "base/options/options.h"
#include "cli/common/messages.h"
#include "cli/common/xalloc.h"
#include "cli/findings/finding_fields.h"

#include <stdarg.h>
#include <stdlib.h>
#include <string.h>

/* A fault ends its process without a core file. */
#define EVERY_RUN "on_error=exit"
/* What the user asked to see has been shown by the first run. */
#define LATER_RUNS "leaks=off trace=off trace_on_at_malloc=0 info=off onexit= watch= pages=off"
/* A checked access is known to be stray only in a guard, or in a packet that is still held back. */
#define CHECKING_QUARANTINE "quarantine=32M"
#define CHECKING_GUARDS "guard_size=16"

/* Shells copy their environment to the heap, so it has one length in all runs. */
enum { SETTINGS_WIDTH = 256 };

bool search_is_over(const struct search *search)
{
    return search->result.culprit.fault || runner_interruption() ||
           (search->request.repeat && (uint64_t)search->result.runs >= search->request.repeat);
}

void attempt_announce(const struct search *search, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    char *purpose = vformatted(format, arguments);
    va_end(arguments);
    say("run %d: %s", search->result.runs + 1, purpose);
    free(purpose);
}

struct setup attempt_setup(const struct search *search, uint8_t fill, const char *own_options)
{
    return (struct setup){.options = own_options, .plan.other_fill = fill, .chosen = search->suppressed};
}

int64_t attempt_time_limit(const struct search *search, uint64_t pages)
{
    enum { TIMES_AS_LONG = 5, SLACK_MS = 2000, PAGES_A_MILLISECOND = 10 };
    return TIMES_AS_LONG * search->result.first.ending.milliseconds + SLACK_MS +
           (int64_t)(pages / PAGES_A_MILLISECOND);
}

/* What the user has set stands. */
static char *checking_options(struct search_request request)
{
    return formatted("check_accesses=on %s %s %s", request.checks_unset ? "check_uninitialised=on" : "",
                     OPTION_WAS_GIVEN(quarantine) ? "" : CHECKING_QUARANTINE,
                     OPTION_WAS_GIVEN(guard_size) ? "" : CHECKING_GUARDS);
}

static struct trial run_once(struct search *search, const struct setup *setup)
{
    int number = ++search->result.runs;
    char *checks = setup->checks_accesses ? checking_options(search->request)
                                          : formatted("check_accesses=%s check_uninitialised=off",
                                                      search->must_rewrite ? "on" : "off");
    char *settings = formatted("%s %s %s", number == 1 ? "" : LATER_RUNS, checks, setup->options);
    free(checks);
    const char *strict = OPTION_WAS_GIVEN(strict) ? "" : "strict=on";
    char *pairs =
        formatted("%s %s " EVERY_RUN " %-*s", search->request.pairs, strict, SETTINGS_WIDTH, settings);
    struct setup whole = *setup;
    whole.options = pairs;
    whole.expected_allocations = search->result.first.behaviour.allocations;
    struct trial trial = trial_run(number, &whole);
    free(pairs);
    free(settings);
    return trial;
}

static bool meets_own_malloc(const struct trial *trial)
{
    for (size_t i = 0; i < json_array_size(trial->entries); i++)
        if (field_is(json_array_get(trial->entries, i), "cause", "own-malloc"))
            return true;
    return false;
}

struct trial attempt_run(struct search *search, const struct setup *setup)
{
    struct trial trial = run_once(search, setup);
    if (setup->checks_accesses || search->must_rewrite || !search->request.checks_accesses ||
        !meets_own_malloc(&trial) || meets_own_malloc(&search->result.first) || search_is_over(search))
        return trial;
    search->must_rewrite = true;
    trial_release(&trial);
    attempt_announce(search, "the same with accesses checked, as the program has its own malloc");
    return run_once(search, setup);
}

struct trial attempt_checked_run(struct search *search)
{
    attempt_announce(search, "looking for a fault");
    struct setup setup = attempt_setup(search, USUAL_FILL, "");
    setup.checks_accesses = search->request.checks_accesses;
    setup.show_remarks = true;
    return attempt_run(search, &setup);
}

static const json_t *packet_of(const json_t *finding)
{
    return json_object_get(finding, "packet");
}

bool same_allocating_stack(const json_t *finding, const json_t *other)
{
    const char *hash = string_at(packet_of(finding), "stack_hash");
    return *hash && strcmp(hash, string_at(packet_of(other), "stack_hash")) == 0;
}

bool is_symptom(const json_t *fault)
{
    return finding_is(fault, "crash") || *string_at(fault, "fill") ||
           (finding_is(fault, "invalid-free") && !flag_at(fault, "exact"));
}

static bool names_culprit(const json_t *fault)
{
    return flag_at(fault, "exact") && !is_symptom(fault);
}

/* Of a run's faults, the earliest of those that tell most about the first fault. */
static const json_t *most_telling(const json_t *entries, const json_t *first_fault)
{
    const json_t *best = NULL;
    int best_score = -1;
    for (size_t i = 0; i < json_array_size(entries); i++) {
        const json_t *entry = json_array_get(entries, i);
        int score =
            4 * names_culprit(entry) + 2 * same_allocating_stack(entry, first_fault) + !is_symptom(entry);
        if (finding_is_fault(entry) && score > best_score) {
            best = entry;
            best_score = score;
        }
    }
    return best;
}

void attempt_take_faults(struct search *search, struct trial trial, uint8_t fill)
{
    struct search_result *result = &search->result;
    const json_t *first_fault = result->first_fault.fault;
    const json_t *fault = most_telling(trial.entries, first_fault);
    result->counted_runs++;
    result->after_first_fault += first_fault != NULL;
    result->unfinished += trial_is_silent(&trial);
    if (!fault)
        return;
    if (first_fault) {
        result->recurrences++;
    } else {
        result->first_fault = (struct seen_fault){trial, fault};
        search->fill = fill;
    }
    if (names_culprit(fault)) {
        result->culprit = (struct seen_fault){trial, fault};
        return;
    }
    if (same_allocating_stack(fault, first_fault))
        search->sizes_differ |=
            number_at(packet_of(fault), "size") != number_at(packet_of(first_fault), "size");
    if (!first_fault)
        say("run %d: %s", trial.number, finding_explanation(fault));
}
