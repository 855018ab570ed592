#include "cli/find/verdict.h"

#include "base/options/options.h"
#include "cli/find/destination.h"
#include "cli/findings/finding.h"
#include "cli/findings/source_file.h"

#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/wait.h>

enum { CONTEXT_LINES = 2, MOST_LEAK_LINES = 5 };

static bool changed_since_build(const json_t *frame)
{
    struct stat source;
    struct stat module;
    return stat(string_at(frame, "file"), &source) == 0 && stat(string_at(frame, "module"), &module) == 0 &&
           source.st_mtime > module.st_mtime;
}

static void print_excerpt(FILE *out, const json_t *frame)
{
    long long middle = number_at(frame, "line");
    if (!*string_at(frame, "file")) {
        fputs("  (this code has no debug info: build it with -g to get the line)\n", out);
        return;
    }
    struct source_file source = source_file_read(string_at(frame, "file"));
    bool readable = middle > 0 && (size_t)middle <= source.lines.count;
    for (long long number = middle - CONTEXT_LINES; readable && number <= middle + CONTEXT_LINES; number++) {
        char *line = source_file_line(&source, number);
        if (line) {
            fprintf(out, "%c %5lld | ", number == middle ? '>' : ' ', number);
            print_escaped(out, line);
            putc('\n', out);
        }
        free(line);
    }
    if (!readable)
        fputs("  (its source text is not at hand)\n", out);
    else if (changed_since_build(frame))
        fputs("  (this file is newer than the program, so its lines may have moved)\n", out);
    source_file_release(&source);
}

static void print_site(FILE *out, const char *title, const json_t *finding)
{
    const json_t *site = json_object_get(finding, "site");
    char *place = frame_place(site);
    fprintf(out, "\n%s: ", title);
    print_escaped(out, place);
    putc('\n', out);
    free(place);
    if (site)
        print_excerpt(out, site);
}

static void print_report(FILE *out, const struct sighting *sighting)
{
    putc('\n', out);
    trial_print_report(&sighting->trial, number_at(sighting->fault, "pid"), out);
}

static void report_culprit(FILE *out, const struct search_result *result)
{
    const struct sighting *culprit = &result->culprit;
    const struct sighting *suspect = &result->suspect;
    print_site(out, "guilty line", culprit->fault);
    print_report(out, culprit);
    if (suspect->fault != culprit->fault && !finding_is(suspect->fault, "crash") &&
        !same_origin(suspect->fault, culprit->fault)) {
        fprintf(out,
                "\nRun %d found damage to another packet, which may have the same cause or one of its own:\n",
                suspect->trial.number);
        print_report(out, suspect);
    }
}

static void report_suspect(FILE *out, const struct search_result *result, bool interrupted)
{
    const struct sighting *suspect = &result->suspect;
    int later = result->runs - suspect->trial.number;
    if (finding_is(suspect->fault, "crash"))
        print_site(out, "crashing line", suspect->fault);
    fputs("\nNo guilty line is known: ", out);
    if (interrupted)
        fputs("the search was interrupted.\n", out);
    else if (!result->recurrences)
        fprintf(out, "the fault of run %d did not come back in %d more run%s.\n", suspect->trial.number,
                later, plural(later));
    else if (finding_is(suspect->fault, "crash"))
        fputs("no misuse of the heap was caught before this crash.\n", out);
    else
        fprintf(out, "a fault came back in %d of %d more runs, but was never caught in the act.\n",
                result->recurrences, later);
    print_report(out, suspect);
}

/* Direct leaks cause the indirect ones, and a line of the user's says more than one deep in a shell. */
static bool leak_precedes(const json_t *leak, const json_t *other)
{
    int order = !!*string_at(json_object_get(leak, "site"), "file") -
                !!*string_at(json_object_get(other, "site"), "file");
    if (!order)
        order = !strcmp(string_at(leak, "leak"), "direct") - !strcmp(string_at(other, "leak"), "direct");
    return order ? order > 0 : number_at(leak, "bytes") > number_at(other, "bytes");
}

/* The foremost leak whose place is not yet in `shown`, where it is then added. */
static const json_t *next_leak(const json_t *entries, json_t *shown)
{
    const json_t *best = NULL;
    for (size_t i = 0; i < json_array_size(entries); i++) {
        const json_t *entry = json_array_get(entries, i);
        char *place = frame_place(json_object_get(entry, "site"));
        if (finding_is_certain_leak(entry) && !json_object_get(shown, place) &&
            (!best || leak_precedes(entry, best)))
            best = entry;
        free(place);
    }
    char *place = frame_place(json_object_get(best, "site"));
    json_object_set_new(shown, place, json_true());
    free(place);
    return best;
}

static void report_leaks(const struct trial *trial)
{
    json_t *shown = json_object();
    const json_t *leak = next_leak(trial->entries, shown);
    long long pid = number_at(leak, "pid");
    for (int i = 0; leak && i < MOST_LEAK_LINES; i++, leak = next_leak(trial->entries, shown))
        print_site(destination_log(pid), "guilty line", leak);
    json_decref(shown);
    for (void *at = json_object_iter(trial->reports); at; at = json_object_iter_next(trial->reports, at)) {
        pid = strtoll(json_object_iter_key(at), NULL, 10);
        putc('\n', destination_log(pid));
        trial_print_report(trial, pid, destination_log(pid));
    }
}

static size_t count_entries(const struct trial *trial, bool (*test)(const json_t *finding))
{
    size_t count = 0;
    for (size_t i = 0; i < json_array_size(trial->entries); i++)
        count += test(json_array_get(trial->entries, i));
    return count;
}

static void report_fault(const struct search_result *result, bool interrupted)
{
    const struct sighting *decisive = result->culprit.fault ? &result->culprit : &result->suspect;
    FILE *out = destination_log(number_at(decisive->fault, "pid"));
    if (result->culprit.fault)
        report_culprit(out, result);
    else
        report_suspect(out, result, interrupted);
    /* Each process has one report. */
    size_t reports = json_object_size(result->first.reports);
    if (reports > (result->suspect.trial.number == 1))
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

static enum exit_status report_no_finding(const struct search_result *result)
{
    int status = result->first.ending.status;
    describe_ending(status);
    if (!json_array_size(result->first.entries)) {
        say("nothing was checked: no process of the program reported back%s",
            options.only ? "; does --only name one of them?" : "");
        return WIFEXITED(status) && WEXITSTATUS(status) >= STATUS_NOT_STARTED ? STATUS_NOT_STARTED
                                                                              : STATUS_TROUBLE;
    }
    if (result->unfinished) {
        say("nothing was found, but %d of %d runs ended before they could report", result->unfinished,
            result->runs);
        return STATUS_TROUBLE;
    }
    say("nothing was found in %d runs", result->runs);
    return STATUS_CLEAN;
}

enum exit_status verdict_give(const struct search_result *result, bool interrupted)
{
    enum exit_status status = STATUS_FOUND;
    if (result->suspect.fault) {
        report_fault(result, interrupted);
    } else {
        if (count_entries(&result->first, finding_is_certain_leak))
            report_leaks(&result->first);
        else
            status = interrupted ? STATUS_TROUBLE : report_no_finding(result);
        destination_add_json(result->first.entries);
    }
    destination_close();
    if (status == STATUS_FOUND && options.log)
        say("the report is in %s", options.log);
    return status;
}
