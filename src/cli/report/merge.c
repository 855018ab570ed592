#include "cli/report/merge.h"

#include "base/text/text.h"
#include "cli/common/allocate.h"
#include "cli/findings/finding.h"
#include "cli/findings/json_lines.h"

#include <limits.h>
#include <stdlib.h>
#include <string.h>

struct merge {
    struct totals totals;
    json_t *running;                  /* by pid: the findings of a process whose end has not been read */
    json_t *findings, *leaked, *live; /* by the key that tells one from another */
    json_t *summaries;
    struct text key;
};

struct merge *merge_start(void)
{
    struct merge *merge = needed(malloc(sizeof *merge));
    *merge = (struct merge){.running = json_object(),
                            .findings = json_object(),
                            .leaked = json_object(),
                            .live = json_object(),
                            .summaries = json_array()};
    return merge;
}

static long long sum_of(long long a, long long b)
{
    long long sum;
    return __builtin_add_overflow(a, b, &sum) ? LLONG_MAX : sum;
}

static void add_to(json_t *object, const char *key, long long amount)
{
    json_object_set_new(object, key, json_integer(sum_of(number_at(object, key), amount)));
}

static void add_amounts(json_t *sum, const json_t *part)
{
    add_to(sum, "bytes", number_at(part, "bytes"));
    add_to(sum, "packets", number_at(part, "packets"));
}

/* Lines rather than addresses, so that the same bug in two builds is still one. */
static void add_stack_to_key(struct text *key, const json_t *stack)
{
    for (size_t i = 0; i < json_array_size(stack); i++) {
        char *place = frame_place(json_array_get(stack, i));
        text_format(key, "%s\t", place);
        free(place);
    }
    text_add_char(key, '\n');
}

static const char *key_of(struct text *key, const json_t *finding)
{
    text_clear(key);
    text_format(key, "%s %s %s\n", string_at(finding, "kind"), string_at(finding, "leak"),
                string_at(finding, "call"));
    add_stack_to_key(key, finding_stack(finding, "found"));
    add_stack_to_key(key, finding_stack(finding, "allocated"));
    add_stack_to_key(key, finding_stack(finding, "freed"));
    return text_string(key);
}

static void add_to_profile(struct merge *merge, json_t *profile, const char *program, json_t *stack,
                           const json_t *amounts)
{
    text_clear(&merge->key);
    text_format(&merge->key, "%s\n", program);
    add_stack_to_key(&merge->key, stack);
    json_t *entry = json_object_get(profile, text_string(&merge->key));
    if (!entry) {
        entry = needed(json_pack("{s:s, s:O?}", "program", program, "stack", stack));
        json_object_set_new(profile, text_string(&merge->key), entry);
    }
    add_amounts(entry, amounts);
}

/* `counted` holds the keys that this process has already had. */
static void fold_finding(struct merge *merge, json_t *finding, json_t *counted)
{
    const char *program = string_at(finding, "program");
    const char *key = key_of(&merge->key, finding);
    json_t *group = json_object_get(merge->findings, key);
    if (!group) {
        group = needed(json_copy(finding));
        json_object_set_new(group, "programs", json_object());
        json_object_set_new(merge->findings, key, group);
    } else if (finding_is(finding, "leak")) {
        add_amounts(group, finding);
    }
    add_to(group, "count", 1);
    add_to(group, "processes", !json_object_get(counted, key));
    add_to(json_object_get(group, "programs"), program, 1);
    json_object_set_new(counted, key, json_true());

    struct totals *totals = &merge->totals;
    totals->faults += finding_is_fault(finding);
    if (finding_is_certain_leak(finding)) {
        totals->leaked_bytes = sum_of(totals->leaked_bytes, number_at(finding, "bytes"));
        totals->leaked_packets = sum_of(totals->leaked_packets, number_at(finding, "packets"));
        add_to_profile(merge, merge->leaked, program, finding_stack(finding, "allocated"), finding);
    }
}

static void end_process(struct merge *merge, json_t *findings)
{
    json_t *counted = json_object();
    for (void *at = json_object_iter(findings); at; at = json_object_iter_next(findings, at))
        fold_finding(merge, json_object_iter_value(at), counted);
    json_decref(counted);
    merge->totals.processes++;
}

static void take_summary(struct merge *merge, json_t *summary)
{
    const json_t *live = json_object_get(summary, "live");
    for (size_t i = 0; i < json_array_size(live); i++) {
        const json_t *part = json_array_get(live, i);
        add_to_profile(merge, merge->live, string_at(summary, "program"), json_object_get(part, "stack"),
                       part);
    }
    json_object_del(summary, "live");
    json_array_append(merge->summaries, summary);
}

/* A process that scans for leaks several times repeats them, and only its last word on each counts. */
static void hold_finding(struct merge *merge, json_t *held, json_t *finding)
{
    const char *hash = string_at(json_object_get(finding, "packet"), "stack_hash");
    const char *key = key_of(&merge->key, finding);
    char *name = finding_is(finding, "leak") && *hash ? formatted("%s %s", hash, key)
                                                      : formatted("%zu", json_object_size(held));
    json_object_set(held, name, finding);
    free(name);
}

static void take_entry(json_t *entry, void *context)
{
    struct merge *merge = context;
    char *pid = formatted("%lld", number_at(entry, "pid"));
    if (finding_is(entry, "summary")) {
        take_summary(merge, entry);
        end_process(merge, json_object_get(merge->running, pid));
        json_object_del(merge->running, pid);
    } else {
        if (!json_object_get(merge->running, pid))
            json_object_set_new(merge->running, pid, json_object());
        hold_finding(merge, json_object_get(merge->running, pid), entry);
    }
    free(pid);
}

void merge_file(struct merge *merge, FILE *file, const char *name)
{
    json_lines_visit(file, name, take_entry, merge);
    for (void *at = json_object_iter(merge->running); at; at = json_object_iter_next(merge->running, at)) {
        end_process(merge, json_object_iter_value(at));
        merge->totals.unfinished++;
    }
    json_object_clear(merge->running);
}

struct ranked {
    json_t *value;
    int urgency;
    long long size;
    size_t arrival;
};

static int urgency_of(const json_t *entry)
{
    if (finding_is_fault(entry))
        return 4;
    if (finding_is_certain_leak(entry))
        return strcmp(string_at(entry, "leak"), "direct") == 0 ? 3 : 2;
    return strcmp(string_at(entry, "leak"), "possible") == 0;
}

static int compare_ranked(const void *left, const void *right)
{
    const struct ranked *a = left;
    const struct ranked *b = right;
    if (a->urgency != b->urgency)
        return b->urgency - a->urgency;
    if (a->size != b->size)
        return a->size > b->size ? -1 : 1;
    return a->arrival < b->arrival ? -1 : 1;
}

/* Takes over the list, and returns it with the most urgent first, then the highest `size_key`. */
static json_t *sorted(json_t *list, const char *size_key)
{
    size_t count = json_array_size(list);
    struct ranked *ranked = needed(calloc(count + 1, sizeof *ranked));
    for (size_t i = 0; i < count; i++) {
        json_t *value = json_array_get(list, i);
        ranked[i] = (struct ranked){value, urgency_of(value), number_at(value, size_key), i};
    }
    qsort(ranked, count, sizeof *ranked, compare_ranked);
    json_t *ordered = json_array();
    for (size_t i = 0; i < count; i++)
        json_array_append(ordered, ranked[i].value);
    free(ranked);
    json_decref(list);
    return ordered;
}

/* Takes over the object. */
static json_t *values_of(json_t *object)
{
    json_t *values = json_array();
    for (void *at = json_object_iter(object); at; at = json_object_iter_next(object, at))
        json_array_append(values, json_object_iter_value(at));
    json_decref(object);
    return values;
}

struct report merge_finish(struct merge *merge)
{
    struct report report = {
        .totals = merge->totals,
        .findings = sorted(values_of(merge->findings), "bytes"),
        .leaked = values_of(merge->leaked),
        .live = values_of(merge->live),
        .summaries = sorted(merge->summaries, "maximum_bytes"),
    };
    json_decref(merge->running);
    text_release(&merge->key);
    free(merge);
    return report;
}
