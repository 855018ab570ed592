#include "cli/findings/evidence.h"

#include "cli/common/xalloc.h"
#include "cli/findings/finding_fields.h"

#include <stdlib.h>

enum { MOST_GAPS_SHOWN = 20 };

static void count_message(json_t **counts, const char *message)
{
    *counts = *counts ? *counts : json_object();
    json_object_set_new_nocheck(*counts, message, json_integer(number_at(*counts, message) + 1));
}

void evidence_add_gap(struct run_evidence *evidence, const char *message)
{
    evidence->counts.gaps++;
    count_message(&evidence->gaps, message);
}

void evidence_take(struct run_evidence *evidence, const json_t *entry)
{
    evidence->counts.findings += finding_is_fault(entry) || finding_is_certain_leak(entry);
    evidence->counts.finished += finding_is(entry, "summary");
    const json_t *unchecked = json_object_get(entry, "not_rewritten");
    for (size_t i = 0; i < json_array_size(unchecked); i++)
        count_message(&evidence->not_rewritten, string_at(json_array_get(unchecked, i), "message"));
    if (finding_is(entry, GAP_KIND)) {
        char *message = formatted("%s: %s", string_at(entry, "program"), string_at(entry, "message"));
        evidence_add_gap(evidence, message);
        free(message);
    } else if (!evidence->counts.gaps && json_array_size(json_object_get(entry, "not_checked"))) {
        evidence_add_gap(evidence, "a summary lists causes whose own lines are missing");
    }
}

static void print_counted(json_t *counts, const char *prefix, const char *opening, FILE *out)
{
    size_t shown = 0;
    for (void *at = json_object_iter(counts); at && shown < MOST_GAPS_SHOWN;
         at = json_object_iter_next(counts, at), shown++) {
        long long count = json_integer_value(json_object_iter_value(at));
        fprintf(out, "%s%s", prefix, opening);
        print_escaped(out, json_object_iter_key(at));
        if (count > 1)
            fprintf(out, " (%lld times)", count);
        putc('\n', out);
    }
    if (json_object_size(counts) > shown)
        fprintf(out, "%s%s%zu more\n", prefix, opening, json_object_size(counts) - shown);
}

void evidence_print_gaps(const struct run_evidence *evidence, const char *prefix, FILE *out)
{
    print_counted(evidence->not_rewritten, prefix, NOT_REWRITTEN_OPENING, out);
    print_counted(evidence->gaps, prefix, GAP_OPENING, out);
}

void evidence_release(struct run_evidence *evidence)
{
    json_decref(evidence->gaps);
    json_decref(evidence->not_rewritten);
}

enum exit_status status_of_verdict(enum gate_verdict verdict)
{
    return verdict == VERDICT_CLEAN    ? STATUS_CLEAN
           : verdict == VERDICT_FAULTY ? STATUS_FOUND
                                       : STATUS_TROUBLE;
}
