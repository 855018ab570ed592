#include "cli/valgrind/loss_records.h"

#include "cli/findings/finding_fields.h"
#include "cli/valgrind/error.h"

#include <stdlib.h>

void loss_records_note(json_t *leaks, json_t *finding)
{
    const json_t *packet = json_object_get(finding, "packet");
    char *key = formatted("%s %s %s", string_at(finding, "leak"), string_at(packet, "allocator"),
                          string_at(packet, "stack_hash"));
    json_object_set(leaks, key, finding);
    free(key);
}

static void add_to(json_t *record, const json_t *finding, const char *key)
{
    json_object_set_new(record, key, json_integer(number_at(record, key) + number_at(finding, key)));
}

static int by_size(const void *left, const void *right)
{
    const json_t *a = *(const json_t *const *)left;
    const json_t *b = *(const json_t *const *)right;
    long long difference = number_at(a, "bytes") - number_at(b, "bytes");
    if (!difference)
        difference = number_at(json_object_get(a, "packet"), "number") -
                     number_at(json_object_get(b, "packet"), "number");
    return (difference > 0) - (difference < 0);
}

static json_t *merged_and_sorted(json_t *leaks)
{
    json_t *by_context = json_object();
    json_t **records = needed(calloc(json_object_size(leaks) + 1, sizeof(json_t *)));
    size_t count = 0;
    for (void *at = json_object_iter(leaks); at; at = json_object_iter_next(leaks, at)) {
        json_t *finding = json_object_iter_value(at);
        char *context = error_context(finding, "allocated", settings.leak_frames);
        json_t *record = json_object_get(by_context, context);
        if (record) {
            add_to(record, finding, "bytes");
            add_to(record, finding, "packets");
        } else {
            json_object_set(by_context, context, records[count++] = finding);
        }
        free(context);
    }
    qsort((void *)records, count, sizeof(json_t *), by_size);
    json_t *sorted = json_array();
    for (size_t i = 0; i < count; i++)
        json_array_append(sorted, records[i]);
    free((void *)records);
    json_decref(by_context);
    return sorted;
}

static void count_in(struct amount *amount, struct amount *rest, const json_t *entry)
{
    amount->bytes += number_at(entry, "bytes");
    amount->blocks += number_at(entry, "packets");
    rest->bytes -= number_at(entry, "bytes");
    rest->blocks -= number_at(entry, "packets");
}

struct losses loss_records_sum(json_t *leaks, const json_t *summary)
{
    struct losses losses = {.records = merged_and_sorted(leaks)};
    struct amount rest = {number_at(summary, "current_bytes"), number_at(summary, "current_packets")};
    for (size_t i = 0; i < json_array_size(losses.records); i++) {
        const json_t *record = json_array_get(losses.records, i);
        if (loss_kind_of(record) != LOSS_REACHABLE)
            count_in(&losses.of_kind[loss_kind_of(record)], &rest, record);
    }
    const json_t *uses = json_object_get(summary, "suppressed");
    for (size_t i = 0; i < json_array_size(uses); i++)
        count_in(&losses.suppressed, &rest, json_array_get(uses, i));
    /* Reachable packets are sent only if they are to be shown, since naming their frames takes time. */
    losses.of_kind[LOSS_REACHABLE] = rest;
    return losses;
}
