#include "cli/report/growth/history.h"

#include "cli/common/xalloc.h"
#include "cli/findings/finding_fields.h"

#include <stdlib.h>
#include <string.h>

#define KIND_PREFIX "growth-"

bool entry_is_of_growth(const json_t *entry)
{
    return strncmp(string_at(entry, "kind"), KIND_PREFIX, strlen(KIND_PREFIX)) == 0;
}

struct history *history_create(long long pid)
{
    struct history *history = needed(calloc(1, sizeof *history));
    history->pid = pid;
    history->program = formatted("?");
    history->samples_in_a_point = 1;
    history->index_of_id = json_object();
    history->scan_time = -1;
    return history;
}

static void replace_string(char **field, const char *string)
{
    free(*field);
    *field = *string ? formatted("%s", string) : NULL;
}

static struct series *series_of(const struct history *history, const char *id)
{
    const json_t *index = json_object_get(history->index_of_id, id);
    return index ? history->series[json_integer_value(index)] : NULL;
}

static void take_stack(struct history *history, json_t *entry)
{
    if (series_of(history, string_at(entry, "id")))
        return;
    struct series *series = series_of(history, string_at(entry, "replaces"));
    if (series) {
        json_object_del(history->index_of_id, string_at(entry, "replaces"));
        json_decref(series->stack);
        *series = (struct series){.index = series->index};
    } else if (history->series_count < MOST_FOLLOWED_STACKS) {
        series = needed(calloc(1, sizeof *series));
        series->index = history->series_count++;
        history->series = with_room(history->series, series->index, sizeof(struct series *));
        history->series[series->index] = series;
    } else {
        return;
    }
    series->stack = json_incref(json_object_get(entry, "stack"));
    json_object_set_new(history->index_of_id, string_at(entry, "id"),
                        json_integer((json_int_t)series->index));
}

static long long at_least_zero(long long number)
{
    return number < 0 ? 0 : number;
}

static struct amount amount_of_pair(const json_t *pair)
{
    return (struct amount){at_least_zero(whole_number(json_array_get(pair, 0))),
                           at_least_zero(whole_number(json_array_get(pair, 1)))};
}

static void halve(double points[MOST_POINTS])
{
    for (size_t i = 0; i < MOST_POINTS / 2; i++)
        points[i] = (points[2 * i] + points[2 * i + 1]) / 2;
}

static void begin_point(struct history *history)
{
    if (history->point_count == MOST_POINTS) {
        for (size_t i = 0; i < COLUMN_COUNT; i++)
            halve(history->columns[i]);
        for (size_t i = 0; i < history->series_count; i++) {
            halve(history->series[i]->bytes);
            halve(history->series[i]->packets);
        }
        bool *changed = history->processes_changed;
        for (size_t i = 0; i < MOST_POINTS / 2; i++)
            changed[i] = changed[2 * i] || changed[2 * i + 1];
        history->point_count /= 2;
        history->samples_in_a_point *= 2;
    }
    history->processes_changed[history->point_count++] = false;
    history->samples_in_the_last = 0;
}

static void add_to_mean(const struct history *history, double *points, double value)
{
    double *mean = &points[history->point_count - 1];
    *mean = history->samples_in_the_last == 1
                ? value
                : *mean + (value - *mean) / (double)history->samples_in_the_last;
}

static double seconds_at(const struct history *history, const json_t *entry)
{
    double seconds = ((double)number_at(entry, "time_ms") - (double)history->start_ms) / 1000;
    return seconds > history->latest[TIME] ? seconds : history->latest[TIME];
}

static void take_sample(struct history *history, const json_t *entry)
{
    static const char *const keys[COLUMN_COUNT] = {[FREES] = "frees",
                                                   [HEAP_BYTES] = "bytes",
                                                   [FOOTPRINT] = "footprint_bytes",
                                                   [RESIDENT] = "resident_bytes",
                                                   [PROCESSES] = "processes"};
    if (!history->start_ms)
        history->start_ms = number_at(entry, "time_ms");
    history->latest[TIME] = seconds_at(history, entry);
    for (size_t i = TIME + 1; i < COLUMN_COUNT; i++)
        history->latest[i] = (double)at_least_zero(number_at(entry, keys[i]));
    if (!history->sample_count++)
        memcpy(history->first, history->latest, sizeof history->first);
    history->heap = amount_at(entry);
    json_t *changed = json_object_get(entry, "changed");
    for (void *at = json_object_iter(changed); at; at = json_object_iter_next(changed, at)) {
        struct series *series = series_of(history, json_object_iter_key(at));
        if (series)
            series->now = amount_of_pair(json_object_iter_value(at));
    }

    if (!history->point_count || history->samples_in_the_last == history->samples_in_a_point)
        begin_point(history);
    history->samples_in_the_last++;
    history->processes_changed[history->point_count - 1] |= flag_at(entry, "processes_changed");
    for (size_t i = 0; i < COLUMN_COUNT; i++)
        add_to_mean(history, history->columns[i], history->latest[i]);
    for (size_t i = 0; i < history->series_count; i++) {
        struct series *series = history->series[i];
        add_to_mean(history, series->bytes, (double)series->now.bytes);
        add_to_mean(history, series->packets, (double)series->now.packets);
    }
}

static void take_scan(struct history *history, const json_t *entry)
{
    replace_string(&history->scan_problem, string_at(entry, "problem"));
    if (history->scan_problem)
        return;
    history->scan_time = seconds_at(history, entry);
    json_t *ids = history->index_of_id;
    for (void *at = json_object_iter(ids); at; at = json_object_iter_next(ids, at)) {
        const char *id = json_object_iter_key(at);
        struct series *series = series_of(history, id);
        series->lost = amount_of_pair(json_object_get(json_object_get(entry, "lost"), id));
        series->scanned = series->now;
    }
}

void history_take(struct history *history, json_t *entry)
{
    if (*string_at(entry, "program"))
        replace_string(&history->program, string_at(entry, "program"));
    if (finding_is(entry, "growth-start")) {
        history->start_ms = number_at(entry, "time_ms");
        history->every_ms = number_at(entry, "every_ms");
    } else if (finding_is(entry, "growth-stack")) {
        take_stack(history, entry);
    } else if (finding_is(entry, "growth-sample")) {
        take_sample(history, entry);
    } else if (finding_is(entry, "growth-scan")) {
        take_scan(history, entry);
    } else if (finding_is(entry, "growth-end")) {
        replace_string(&history->ending, string_at(entry, "reason"));
    }
}

bool history_ended_by(const struct history *history, const char *reason)
{
    return history->ending && strcmp(history->ending, reason) == 0;
}

void history_visit_live(const struct history *history, profile_visitor *visit, void *context)
{
    struct amount followed = {0};
    for (size_t i = 0; i < history->series_count; i++) {
        const struct series *series = history->series[i];
        if (series->now.packets)
            visit(history->program, series->stack, series->now, context);
        amount_add(&followed, series->now);
    }
    struct amount rest = {at_least_zero(history->heap.bytes - followed.bytes),
                          history->heap.packets - followed.packets};
    if (rest.packets > 0)
        visit(history->program, NULL, rest, context);
}
