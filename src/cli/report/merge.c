#include "cli/report/merge.h"

#include "cli/common/messages.h"
#include "cli/common/xalloc.h"
#include "cli/findings/finding_fields.h"
#include "cli/report/growth/history.h"

#include <stdlib.h>
#include <string.h>

/* What one process has said of one finding. */
struct process_amount {
    struct digest digest;
    struct amount amount;
};

static struct number_key pid_key_of(const json_t *entry)
{
    return key_of_number(number_at(entry, "pid"));
}

/* Counted from 1. A pid stands for a new process after its summary. */
static json_t *process_of(struct report *report, const json_t *entry)
{
    struct number_key key = pid_key_of(entry);
    report->running = report->running ? report->running : json_object();
    if (!json_object_get(report->running, key.digits))
        json_object_set_new(report->running, key.digits,
                            needed(json_pack("{s:I}", "number", ++report->totals.processes)));
    return json_object_get(report->running, key.digits);
}

static enum urgency urgency_of(const json_t *finding)
{
    if (finding_is_fault(finding))
        return URGENCY_FAULT;
    if (finding_is_certain_leak(finding))
        return field_is(finding, "leak", "direct") ? URGENCY_DIRECT : URGENCY_INDIRECT;
    return field_is(finding, "leak", "possible") ? URGENCY_POSSIBLE : URGENCY_NONE;
}

static struct process_amount *process_amount_of(struct report *report, const struct item *item,
                                                uint32_t process, const char *detail, bool *is_new)
{
    struct digest digest = item->digest;
    digest.halves[0] += process;
    digest_add(&digest, detail);
    return digest_record(&report->process_amounts, digest, sizeof(struct process_amount), is_new);
}

static void take_finding(struct report *report, const json_t *finding)
{
    struct digest digest = {0};
    digest_add(&digest, string_at(finding, "kind"));
    digest_add(&digest, string_at(finding, "leak"));
    digest_add(&digest, string_at(finding, "call"));
    for (size_t i = 0; i < STACK_NAME_COUNT; i++)
        digest_add_stack(&digest, finding_stack(finding, stack_names[i]));
    struct item *item = distinct_items_add(&report->findings, digest, finding);
    item->urgency = urgency_of(finding);

    json_t *process = process_of(report, finding);
    uint32_t number = number_at(process, "number");
    bool is_new = !item->first_process;
    if (is_new)
        item->first_process = number;
    else if (item->first_process != number)
        process_amount_of(report, item, number, "", &is_new);
    item->processes += is_new;

    /* A process that scans for leaks several times repeats them, and only its last word on each counts. */
    bool is_leak = finding_is(finding, "leak");
    struct amount amount = is_leak || !item->count ? amount_at(finding) : (struct amount){0};
    const char *hash = string_at(json_object_get(finding, "packet"), "stack_hash");
    is_new = true;
    if (is_leak && *hash) {
        struct process_amount *process_amount = process_amount_of(report, item, number, hash, &is_new);
        struct amount before = process_amount->amount;
        process_amount->amount = amount;
        amount = (struct amount){amount.bytes - before.bytes, amount.packets - before.packets};
    }
    if (is_leak)
        json_object_set_new(process, "scanned", json_true());
    item->count += is_new;
    item_add_amount(item, string_at(finding, "program"), amount);
}

static void add_live(const char *program, json_t *stack, struct amount amount, void *context)
{
    struct report *report = context;
    struct digest digest = {0};
    digest_add_stack(&digest, stack);
    json_t *entry = needed(json_pack("{s:O?}", "stack", stack));
    item_add_amount(distinct_items_add(&report->live, digest, entry), program, amount);
    json_decref(entry);
}

static void take_summary(struct report *report, json_t *summary)
{
    const json_t *live = json_object_get(summary, "live");
    for (size_t i = 0; i < json_array_size(live); i++) {
        const json_t *part = json_array_get(live, i);
        add_live(string_at(summary, "program"), json_object_get(part, "stack"), amount_at(part), report);
    }
    json_object_del(summary, "live");
    struct digest unique = {{number_at(process_of(report, summary), "number")}};
    distinct_items_add(&report->summaries, unique, summary)->amount.bytes =
        number_at(summary, "maximum_bytes");
    json_object_del(report->running, pid_key_of(summary).digits);
    report->totals.unscanned += json_is_false(json_object_get(summary, "leaks_checked"));
    report->summaries_have_faults |= number_at(summary, "faults") > 0;
    report->summaries_have_leaks |= number_at(summary, "leaked_packets") > 0;
}

static void take_growth_entry(struct report *report, json_t *entry)
{
    size_t after = report->history_count;
    while (after && report->histories[after - 1]->pid != number_at(entry, "pid"))
        after--;
    if (!after || finding_is(entry, "growth-start")) {
        /* Samples tell only what changed, so a history without its beginning is not whole. */
        if (!finding_is(entry, "growth-start")) {
            say("warning: the first lines of the watch of process %lld are missing", number_at(entry, "pid"));
            report->totals.damaged++;
        }
        report->histories = with_room(report->histories, report->history_count, sizeof(struct history *));
        report->histories[report->history_count] = history_create(number_at(entry, "pid"));
        after = ++report->history_count;
    }
    history_take(report->histories[after - 1], entry);
}

void merge_entry(struct report *report, json_t *entry)
{
    if (entry_is_of_growth(entry)) {
        take_growth_entry(report, entry);
        return;
    }
    evidence_take(&report->evidence, entry);
    if (finding_is(entry, "summary"))
        take_summary(report, entry);
    else if (finding_is(entry, GAP_KIND))
        json_object_set_new(process_of(report, entry), "has_gap", json_true());
    else
        take_finding(report, entry);
}

void merge_end_file(struct report *report)
{
    for (void *at = json_object_iter(report->running); at; at = json_object_iter_next(report->running, at)) {
        report->totals.unfinished++;
        if (!json_object_get(json_object_iter_value(at), "has_gap"))
            evidence_add_gap(&report->evidence, GAP_NO_SUMMARY_MESSAGE);
        report->totals.unscanned += !json_object_get(json_object_iter_value(at), "scanned");
    }
    json_object_clear(report->running);
}

static bool is_certain_leak(const struct item *item)
{
    return item->urgency == URGENCY_DIRECT || item->urgency == URGENCY_INDIRECT;
}

void merge_finish(struct report *report)
{
    struct totals *totals = &report->totals;
    for (size_t i = 0; i < report->findings.count; i++) {
        const struct item *item = report->findings.items[i];
        if (item->urgency == URGENCY_FAULT) {
            totals->distinct_faults++;
            totals->faults += item->count;
        } else if (is_certain_leak(item)) {
            totals->distinct_leaks++;
            amount_add(&totals->leaked, item->amount);
        }
    }
    bool lacks_faults = report->summaries_have_faults && !totals->faults;
    if (lacks_faults || (report->summaries_have_leaks && !totals->distinct_leaks)) {
        say("warning: a summary counts %s whose own lines are missing", lacks_faults ? "faults" : "leaks");
        totals->damaged++;
    }
    for (size_t i = 0; i < report->history_count; i++)
        history_visit_live(report->histories[i], add_live, report);
    distinct_items_sort(&report->findings);
    distinct_items_sort(&report->live);
    distinct_items_sort(&report->summaries);
}

void merge_visit_profile(const struct report *report, enum profile profile, size_t most,
                         profile_visitor *visit, void *context)
{
    const struct distinct_items *set = profile == PROFILE_LIVE ? &report->live : &report->findings;
    struct item rest = {0};
    for (size_t i = 0, visited = 0; i < set->count; i++) {
        const struct item *item = set->items[i];
        if (profile == PROFILE_LEAKED && !is_certain_leak(item))
            continue;
        json_t *entry = visited++ < most ? item_entry(item) : NULL;
        json_t *stack =
            profile == PROFILE_LIVE ? json_object_get(entry, "stack") : finding_stack(entry, "allocated");
        for (const struct share *share = item->shares; share < item->shares + item->share_count; share++) {
            if (entry)
                visit(share->program, stack, share->amount, context);
            else
                item_add_amount(&rest, share->program, share->amount);
        }
        json_decref(entry);
    }
    for (size_t i = 0; i < rest.share_count; i++)
        visit(rest.shares[i].program, NULL, rest.shares[i].amount, context);
    free(rest.shares);
}
