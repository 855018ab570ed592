/* The report as text: a few lines for each distinct finding. */
#include "cli/common/messages.h"
#include "cli/common/xalloc.h"
#include "cli/findings/finding_fields.h"
#include "cli/report/formats.h"
#include "cli/report/growth/growth_output.h"

#include <stdlib.h>

enum { MOST_PROGRAMS = 5 };

static void write_frame(FILE *out, const char *before, const json_t *frame)
{
    if (frame)
        frame_print(out, before, frame);
}

static void write_occurrences(FILE *out, const json_t *finding, const struct item *item)
{
    fputs("\n  seen ", out);
    if (!finding_is(finding, "leak"))
        fprintf(out, "%u time%s ", item->count, plural(item->count));
    fprintf(out, "in %u process%s", item->processes, item->processes == 1 ? "" : "es");
    for (size_t i = 0; i < item->share_count && i < MOST_PROGRAMS; i++) {
        fputs(i ? ", " : ": ", out);
        print_escaped(out, item->shares[i].program);
    }
    fputs(item->share_count > MOST_PROGRAMS ? " and others\n" : "\n", out);
}

static void write_site(FILE *out, const char *before, const json_t *finding)
{
    write_frame(out, before, json_object_get(finding, "site"));
    if (*string_at(finding, "via")) {
        fputs(", through ", out);
        print_escaped(out, string_at(finding, "via"));
    }
}

static void write_finding(FILE *out, const struct item *item)
{
    json_t *finding = item_entry(item);
    char *headline = finding_headline(finding, item->amount);
    putc('\n', out);
    print_escaped(out, headline);
    if (finding_is(finding, "leak")) {
        write_site(out, "\n  allocated at ", finding);
    } else {
        write_site(out, json_is_false(json_object_get(finding, "exact")) ? "\n  found at " : "\n  at ",
                   finding);
        write_frame(out, "\n  allocated at ", stack_own_frame(finding_stack(finding, "allocated")));
        write_frame(out, "\n  freed at ", stack_own_frame(finding_stack(finding, "freed")));
    }
    write_occurrences(out, finding, item);
    free(headline);
    json_decref(finding);
}

char *finding_headline(const json_t *finding, struct amount amount)
{
    if (finding_is(finding, "leak"))
        return formatted("%s leak of %lld byte%s in %lld packet%s", string_at(finding, "leak"), amount.bytes,
                         plural(amount.bytes), amount.packets, plural(amount.packets));
    return formatted("%s: %s", string_at(finding, "kind"), finding_explanation(finding));
}

static void write_totals(FILE *out, const struct totals *totals)
{
    fprintf(out, "%lld process%s: %lld fault%s", totals->processes, totals->processes == 1 ? "" : "es",
            totals->faults, plural(totals->faults));
    if (totals->distinct_faults < totals->faults)
        fprintf(out, " (%lld distinct)", totals->distinct_faults);
    if (totals->unscanned == totals->processes && !totals->distinct_leaks) {
        fputs(", leaks not checked\n", out);
    } else {
        fprintf(out, ", %lld byte%s leaked in %lld packet%s\n", totals->leaked.bytes,
                plural(totals->leaked.bytes), totals->leaked.packets, plural(totals->leaked.packets));
        if (totals->unscanned)
            fprintf(out, "leaks not checked at the end of %lld of them\n", totals->unscanned);
    }
    if (totals->unfinished)
        fprintf(out, "%lld of them wrote no summary, so may have more to tell\n", totals->unfinished);
}

void write_summary(FILE *out, const struct report *report)
{
    if (report->totals.processes)
        write_totals(out, &report->totals);
    evidence_print_gaps(&report->evidence, "", out);
    if (report->totals.damaged)
        fputs("the input is damaged, so this is not all that it held\n", out);
    for (size_t i = 0; i < report->findings.count; i++)
        write_finding(out, report->findings.items[i]);
    for (size_t i = 0; i < report->history_count; i++) {
        fputs(i || report->totals.processes ? "\n" : "", out);
        growth_text_write(out, report->histories[i], report->top);
    }
}
