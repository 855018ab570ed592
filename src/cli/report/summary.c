/* The report as text: a few lines for each distinct finding. */
#include "cli/common/messages.h"
#include "cli/findings/finding.h"
#include "cli/report/formats.h"

#include <stdlib.h>

enum { MOST_PROGRAMS = 5 };

static void write_place(FILE *out, const char *before, const json_t *frame)
{
    if (!frame)
        return;
    char *place = frame_place(frame);
    fputs(before, out);
    print_escaped(out, place);
    free(place);
}

static void write_sightings(FILE *out, const json_t *finding)
{
    long long count = number_at(finding, "count");
    long long processes = number_at(finding, "processes");
    fputs("\n  seen ", out);
    if (!finding_is(finding, "leak"))
        fprintf(out, "%lld time%s ", count, plural(count));
    fprintf(out, "in %lld process%s", processes, processes == 1 ? "" : "es");
    json_t *programs = json_object_get(finding, "programs");
    void *at = json_object_iter(programs);
    for (int i = 0; at && i < MOST_PROGRAMS; at = json_object_iter_next(programs, at), i++) {
        fputs(i ? ", " : ": ", out);
        print_escaped(out, json_object_iter_key(at));
    }
    fputs(at ? " and others\n" : "\n", out);
}

static void write_finding(FILE *out, const json_t *finding)
{
    const json_t *site = json_object_get(finding, "site");
    putc('\n', out);
    if (finding_is(finding, "leak")) {
        long long bytes = number_at(finding, "bytes");
        long long packets = number_at(finding, "packets");
        print_escaped(out, string_at(finding, "leak"));
        fprintf(out, " leak of %lld byte%s in %lld packet%s", bytes, plural(bytes), packets, plural(packets));
        write_place(out, "\n  allocated at ", site);
    } else {
        print_escaped(out, string_at(finding, "kind"));
        fputs(": ", out);
        print_escaped(out, string_at(finding, *string_at(finding, "detail") ? "detail" : "message"));
        write_place(out, json_is_false(json_object_get(finding, "exact")) ? "\n  found at " : "\n  at ",
                    site);
        write_place(out, "\n  allocated at ", json_array_get(finding_stack(finding, "allocated"), 0));
        write_place(out, "\n  freed at ", json_array_get(finding_stack(finding, "freed"), 0));
    }
    write_sightings(out, finding);
}

void write_summary(FILE *out, const struct report *report)
{
    const struct totals *totals = &report->totals;
    size_t distinct = 0;
    while (finding_is_fault(json_array_get(report->findings, distinct)))
        distinct++;
    fprintf(out, "%lld process%s: %lld fault%s", totals->processes, totals->processes == 1 ? "" : "es",
            totals->faults, plural(totals->faults));
    if ((long long)distinct < totals->faults)
        fprintf(out, " (%zu distinct)", distinct);
    fprintf(out, ", %lld byte%s leaked in %lld packet%s\n", totals->leaked_bytes,
            plural(totals->leaked_bytes), totals->leaked_packets, plural(totals->leaked_packets));
    if (totals->unfinished)
        fprintf(out, "%lld of them wrote no summary, so may have more to tell\n", totals->unfinished);
    for (size_t i = 0; i < json_array_size(report->findings); i++)
        write_finding(out, json_array_get(report->findings, i));
}
