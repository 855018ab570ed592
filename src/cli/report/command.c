/* `ckalloc report`. */
#include "cli/commands.h"
#include "cli/common/messages.h"
#include "cli/findings/finding_fields.h"
#include "cli/findings/json_lines.h"
#include "cli/report/formats.h"
#include "cli/report/growth/stack_order.h"
#include "cli/report/report_flags.h"
#include "cli/suppress/known_findings.h"

#include <errno.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

enum form { FORM_SUMMARY = 256, FORM_PAGE, FORM_FOLDED, FORM_PPROF, FORM_SARIF, FORM_SUPPRESSIONS };

struct request {
    enum form form;
    const char *output; /* NULL or - for stdout */
    const char *source_root;
    enum profile folded;
    size_t top;
    bool lists_unused;
    char **inputs;
};

static void choose_form(struct request *request, enum form form, const char *flag)
{
    static const char *chosen;
    if (chosen && request->form != form)
        fail(STATUS_TROUBLE, "%s and %s ask for different output; give one of them", chosen, flag);
    chosen = flag;
    request->form = form;
}

static enum profile profile_named(const char *name)
{
    if (name && strcmp(name, "leaked") != 0 && strcmp(name, "live") != 0)
        fail(STATUS_TROUBLE, "--folded=%s: expected leaked or live", name);
    return name && strcmp(name, "live") == 0 ? PROFILE_LIVE : PROFILE_LEAKED;
}

static struct request read_flags(int argc, char **argv)
{
    enum { FLAG_SOURCE_ROOT = 512, FLAG_TOP, FLAG_SUPPRESSIONS, FLAG_UNUSED };
    static const struct option flags[] = {
        {"output", required_argument, NULL, 'o'},
        {"folded", optional_argument, NULL, FORM_FOLDED},
        {"pprof", optional_argument, NULL, FORM_PPROF},
        {"sarif", no_argument, NULL, FORM_SARIF},
        {"suppressions", required_argument, NULL, FLAG_SUPPRESSIONS},
        {"gen-suppressions", no_argument, NULL, FORM_SUPPRESSIONS},
        {"unused-suppressions", no_argument, NULL, FLAG_UNUSED},
        {"source-root", required_argument, NULL, FLAG_SOURCE_ROOT},
        {"top", required_argument, NULL, FLAG_TOP},
        {"help", no_argument, NULL, 'h'},
        {0},
    };
    struct request request = {.form = FORM_SUMMARY};
    for (int code; (code = next_flag(argc, argv, flags)) != -1;) {
        if (code == FLAG_SOURCE_ROOT)
            request.source_root = optarg;
        else if (code == FLAG_TOP)
            request.top = parse_top(optarg);
        else if (code == FLAG_SUPPRESSIONS)
            known_findings_load(optarg);
        else if (code == FLAG_UNUSED)
            request.lists_unused = true;
        else if (code != 'o')
            choose_form(&request, code, argv[optind - 1]);
        if (code == 'o' || (code == FORM_PPROF && optarg))
            request.output = optarg;
        else if (code == FORM_FOLDED)
            request.folded = profile_named(optarg);
    }
    if (request.form == FORM_SUMMARY && request.output)
        request.form = FORM_PAGE;
    if (request.source_root && request.form != FORM_SARIF)
        fail(STATUS_TROUBLE, "--source-root is only for --sarif");
    if (optind == argc)
        fail(STATUS_TROUBLE, "no findings to read: name the files that --json=FILE wrote, or - for stdin");
    request.inputs = argv + optind;
    return request;
}

static bool is_same_file(FILE *input, const char *output)
{
    struct stat in;
    struct stat out;
    return output && fstat(fileno(input), &in) == 0 && stat(output, &out) == 0 && S_ISREG(in.st_mode) &&
           in.st_dev == out.st_dev && in.st_ino == out.st_ino;
}

/* What the process would have done after the fault is unknown. */
static bool ended_on_suppressed_fault(const json_t *summary, long long all_faults)
{
    return flag_at(summary, "cut_short") && !flag_at(summary, "leaks_checked") && all_faults &&
           !number_at(summary, "faults");
}

static void take_entry(json_t *entry, void *context)
{
    struct report *report = context;
    bool may_suppress = !entry_is_of_growth(entry) && !finding_is(entry, GAP_KIND);
    long long all_faults = number_at(entry, "faults");
    if (may_suppress && known_findings_cover(entry))
        return;
    if (ended_on_suppressed_fault(entry, all_faults))
        evidence_add_gap(&report->evidence, "the rest of a process that a suppressed fault ended");
    if (report->wants_baseline && may_suppress && !finding_is(entry, "summary"))
        known_findings_add_new_entry(entry, &report->baseline);
    merge_entry(report, entry);
}

static void read_inputs(const struct request *request, struct report *report)
{
    for (char **path = request->inputs; *path; path++) {
        bool piped = strcmp(*path, "-") == 0;
        FILE *input = piped ? stdin : fopen(*path, "re");
        if (!input)
            fail(STATUS_TROUBLE, "cannot read %s: %s", *path, strerror(errno));
        if (is_same_file(input, request->output))
            fail(STATUS_TROUBLE, "%s is both an input and the output", *path);
        report->totals.damaged +=
            (long long)json_lines_visit(input, piped ? "stdin" : *path, take_entry, report);
        merge_end_file(report);
        if (!piped)
            fclose(input);
    }
    merge_finish(report);
    if (!report->totals.processes && !report->history_count && !known_findings_covered())
        fail(STATUS_TROUBLE, "the input holds no finding and no summary, so no process was checked");
    if (!report->totals.processes && !report->history_count)
        evidence_add_gap(&report->evidence, "the input holds no summary");
}

static void write_report(FILE *out, struct report *report, const struct request *request)
{
    switch (request->form) {
    case FORM_SUMMARY:
        write_summary(out, report);
        break;
    case FORM_PAGE:
        write_page(out, report);
        break;
    case FORM_FOLDED:
        write_folded(out, report, request->folded);
        break;
    case FORM_PPROF:
        if (isatty(fileno(out)))
            fail(STATUS_TROUBLE, "a profile is binary: name a file for it, as in --pprof=heap.pb.gz");
        write_pprof(out, report);
        break;
    case FORM_SARIF:
        write_sarif(out, report, request->source_root);
        break;
    case FORM_SUPPRESSIONS:
        fputs(text_string(&report->baseline), out);
        break;
    }
}

static enum gate_verdict verdict_on(const struct report *report)
{
    struct evidence evidence = report->evidence.counts;
    for (size_t i = 0; i < report->history_count; i++)
        evidence.findings += history_shows_growth(report->histories[i]);
    evidence.finished += report->history_count;
    evidence.gaps += report->totals.damaged;
    return verdict_of(evidence);
}

int report_command(int argc, char **argv)
{
    struct request request = read_flags(argc, argv);
    static struct report report;
    report.top = request.top;
    report.wants_baseline = request.form == FORM_SUPPRESSIONS;
    read_inputs(&request, &report);
    if (request.lists_unused)
        known_findings_list_unused(stderr);

    bool to_file = request.output && strcmp(request.output, "-") != 0;
    FILE *out = to_file ? fopen(request.output, "we") : stdout;
    if (!out)
        fail(STATUS_TROUBLE, "cannot write %s: %s", request.output, strerror(errno));
    write_report(out, &report, &request);
    if (request.form == FORM_SUMMARY && known_findings_covered())
        fprintf(out, "\n%lld more finding%s suppressed\n", known_findings_covered(),
                plural(known_findings_covered()));
    close_output(out, to_file ? request.output : "the report");
    /* The summary is a verdict that a CI job can fail on. The other forms are conversions. */
    if (request.form == FORM_SUMMARY)
        return status_of_verdict(verdict_on(&report));
    return report.totals.damaged ? STATUS_TROUBLE : STATUS_CLEAN;
}
