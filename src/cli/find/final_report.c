#include "cli/find/final_report.h"

#include "base/options/options.h"
#include "cli/common/xalloc.h"
#include "cli/find/coverage.h"
#include "cli/find/destination.h"
#include "cli/find/excerpt.h"
#include "cli/findings/evidence.h"
#include "cli/findings/finding_fields.h"

#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>

enum { MOST_LEAK_LINES = 5 };

static void print_report(FILE *out, const struct seen_fault *seen_fault)
{
    putc('\n', out);
    trial_print_report(&seen_fault->trial, number_at(seen_fault->fault, "pid"), out);
}

static void report_culprit(FILE *out, const struct search_result *result)
{
    const struct seen_fault *culprit = &result->culprit;
    const struct seen_fault *first_fault = &result->first_fault;
    bool is_exact = flag_at(culprit->fault, "exact");
    excerpt_print(out, is_exact ? "guilty line" : "allocating line", culprit->fault);
    if (!is_exact)
        fputs("\nNo guilty line is known: the read of the unset bytes could not be trapped.\n", out);
    print_report(out, culprit);
    if (first_fault->fault != culprit->fault && !is_symptom(first_fault->fault) &&
        !same_allocating_stack(first_fault->fault, culprit->fault)) {
        fprintf(out,
                "\nRun %d found damage to another packet, which may have the same cause or one of its own:\n",
                first_fault->trial.number);
        print_report(out, first_fault);
    }
}

static void explain_failure(FILE *out, const struct search_result *result)
{
    enum { SUGGESTED_RUNS = 50 };
    const struct seen_fault *first_fault = &result->first_fault;
    int later = result->after_first_fault;
    if (!later)
        fprintf(out, "the fault came in the last run that --repeat allows.\n");
    else if (!result->recurrences)
        fprintf(out,
                "the fault of run %d did not come back in %d more run%s.\n"
                "To keep trying: ckalloc find --repeat=%zu\n",
                first_fault->trial.number, later, plural(later), larger(SUGGESTED_RUNS, 5 * result->runs));
    else if (finding_is(first_fault->fault, "crash"))
        fputs("no misuse of the heap was caught before this crash.\n", out);
    else if (is_symptom(first_fault->fault))
        fputs("this call was given a bad value, but no misuse of the heap was caught before it.\n"
              "The value may have been overwritten on the stack, in a global, or within one packet.\n",
              out);
    else
        fprintf(out, "a fault came back in %d of %d more runs, but was never caught in the act.\n",
                result->recurrences, later);
}

static void report_without_culprit(FILE *out, const struct search_result *result, bool interrupted)
{
    const json_t *fault = result->first_fault.fault;
    if (is_symptom(fault))
        excerpt_print(out, finding_is(fault, "crash") ? "crashing line" : "failing line", fault);
    fputs("\nNo guilty line is known: ", out);
    if (interrupted)
        fputs("the search was interrupted.\n", out);
    else
        explain_failure(out, result);
    print_report(out, &result->first_fault);
}

static bool is_own(const json_t *leak)
{
    return frame_is_own(json_object_get(leak, "site"));
}

/* Direct leaks cause the indirect ones, and a line of the user's says more than one deep in a shell. */
static bool leak_precedes(const json_t *leak, const json_t *other)
{
    int order = is_own(leak) - is_own(other);
    if (!order)
        order = !!*string_at(json_object_get(leak, "site"), "file") -
                !!*string_at(json_object_get(other, "site"), "file");
    if (!order)
        order = field_is(leak, "leak", "direct") - field_is(other, "leak", "direct");
    return order ? order > 0 : number_at(leak, "bytes") > number_at(other, "bytes");
}

/* The foremost leak whose site is not yet in `shown`, where it is then added. */
static const json_t *next_leak(const json_t *entries, json_t **shown)
{
    const json_t *best = NULL;
    for (size_t i = 0; i < json_array_size(entries); i++) {
        const json_t *entry = json_array_get(entries, i);
        char *site = frame_description(json_object_get(entry, "site"));
        if (finding_is_certain_leak(entry) && !json_object_get(*shown, site) &&
            (!best || leak_precedes(entry, best)))
            best = entry;
        free(site);
    }
    char *site = frame_description(json_object_get(best, "site"));
    set_add(shown, site);
    free(site);
    return best;
}

static void report_leaks(const struct trial *trial)
{
    json_t *shown = NULL;
    const json_t *leak = next_leak(trial->entries, &shown);
    long long pid = number_at(leak, "pid");
    bool has_own = is_own(leak);
    for (int i = 0; leak && i < MOST_LEAK_LINES && is_own(leak) == has_own;
         i++, leak = next_leak(trial->entries, &shown))
        excerpt_print(destination_log(pid), "guilty line", leak);
    json_decref(shown);
    for (void *at = json_object_iter(trial->reports); at; at = json_object_iter_next(trial->reports, at)) {
        pid = strtoll(json_object_iter_key(at), NULL, 10);
        putc('\n', destination_log(pid));
        trial_print_report(trial, pid, destination_log(pid));
    }
}

static void report_fault(const struct search_result *result, bool interrupted)
{
    const struct seen_fault *decisive = result->culprit.fault ? &result->culprit : &result->first_fault;
    FILE *out = destination_log(number_at(decisive->fault, "pid"));
    if (result->culprit.fault)
        report_culprit(out, result);
    else
        report_without_culprit(out, result, interrupted);
    if (result->is_repeated && !finding_is(decisive->fault, "uninitialised"))
        fprintf(out, "\nThe fault came in %d of %d run%s.\n", result->recurrences + 1, result->counted_runs,
                plural(result->counted_runs));
    /* Each process has one report. */
    size_t reports = json_object_size(result->first.reports);
    if (reports > (result->first_fault.trial.number == 1))
        fputs("\nRun 1 also found other faults or leaks. `ckalloc run` shows them.\n", out);
    destination_add_json(decisive->trial.entries);
}

static void describe_ending(int status)
{
    if (WIFSIGNALED(status))
        say("the program was ended by signal %d (%s)", WTERMSIG(status), strsignal(WTERMSIG(status)));
    else if (WEXITSTATUS(status))
        say("the program exited with status %d", WEXITSTATUS(status));
}

/* Later runs are cut short and steered on purpose, so the first one speaks for the processes. */
static struct run_evidence evidence_of(const struct search_result *result)
{
    const struct trial *first = &result->first;
    struct run_evidence evidence = {.counts.findings = result->first_fault.fault != NULL};
    for (size_t i = 0; i < json_array_size(first->entries); i++)
        evidence_take(&evidence, json_array_get(first->entries, i));
    if (first->ending.left_processes && !options.only)
        evidence_add_gap(&evidence, "processes that were still running");
    if (result->unfinished) {
        char *message =
            formatted("%d of %d runs ended before they could report", result->unfinished, result->runs);
        evidence_add_gap(&evidence, message);
        free(message);
    }
    return evidence;
}

static enum exit_status report_not_checked(const struct search_result *result,
                                           const struct run_evidence *evidence)
{
    int status = result->first.ending.status;
    if (evidence->counts.finished)
        return STATUS_TROUBLE;
    if (options.only && !result->first.processes)
        say("nothing was checked: no process matched --only=%s", options.only);
    else if (trial_is_silent(&result->first) || !evidence->counts.gaps)
        say("nothing was checked: no process of the program reported back");
    bool was_not_started =
        trial_is_silent(&result->first) && WIFEXITED(status) && WEXITSTATUS(status) >= STATUS_NOT_STARTED;
    return was_not_started ? STATUS_NOT_STARTED : STATUS_TROUBLE;
}

enum exit_status final_report_give(const struct search_result *result, bool interrupted)
{
    struct run_evidence evidence = evidence_of(result);
    evidence.counts.gaps += interrupted;
    enum exit_status status = status_of_verdict(verdict_of(evidence.counts));
    if (result->first_fault.fault) {
        report_fault(result, interrupted);
    } else {
        if (status == STATUS_FOUND) {
            report_leaks(&result->first);
        } else if (!interrupted) {
            describe_ending(result->first.ending.status);
            evidence_print_gaps(&evidence, "ckalloc: ", stderr);
            if (status == STATUS_CLEAN)
                coverage_say(result);
            else
                status = report_not_checked(result, &evidence);
        }
        destination_add_json(result->first.entries);
    }
    evidence_release(&evidence);
    destination_close();
    if (status == STATUS_FOUND && options.log)
        say("the report is in %s", options.log);
    return status;
}
