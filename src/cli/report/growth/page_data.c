/* What page/growth.js draws. */
#include "base/compiler.h"
#include "cli/common/xalloc.h"
#include "cli/report/growth/growth_output.h"

#include <stdlib.h>

enum { MOST_LISTED = 100, LARGEST_KEPT = 8 };

static json_t *points_of(const struct history *history, const double *values, double factor)
{
    json_t *points = json_array();
    for (size_t i = 0; i < history->point_count; i++) {
        double value = values[i] * factor + 0.5;
        json_array_append_new(points, json_integer(value < 0x1p62 ? (json_int_t)value : INT64_MAX));
    }
    return points;
}

static json_t *stack_data(const struct history *history, const struct stack_trend *judged)
{
    const struct series *series = judged->series;
    return json_pack("{s:O?, s:s, s:b, s:s, s:s, s:I, s:I, s:I, s:o}", "stack", series->stack, "trend",
                     trend_words(judged->trend), "grows", stack_is_growing(judged), "change",
                     change_words(judged).text, "fate", reachability_words(history, series), "bytes",
                     series->now.bytes, "packets", series->now.packets, "lost_packets", series->lost.packets,
                     "points", points_of(history, series->bytes, 1));
}

static int compare_peaks(const void *left, const void *right)
{
    const struct stack_trend *a = left;
    const struct stack_trend *b = right;
    return (a->peak < b->peak) - (a->peak > b->peak);
}

/* Those that the text lists, then the largest of the rest, without which the chart would be mostly
 * "other". */
static json_t *stacks_data(const struct history *history, struct stack_trend *trends, size_t top)
{
    size_t count = history->series_count;
    size_t listed = 0;
    while (listed < smaller(count, smaller(top ? top : DEFAULT_TOP, MOST_LISTED)) &&
           trends[listed].trend != TREND_NONE)
        listed++;
    qsort(trends + listed, count - listed, sizeof *trends, compare_peaks);
    json_t *stacks = json_array();
    for (size_t i = 0; i < smaller(count, listed + LARGEST_KEPT); i++)
        json_array_append_new(stacks, stack_data(history, &trends[i]));
    return stacks;
}

json_t *growth_page_data(const struct history *history, size_t top)
{
    struct stack_trend *trends = history_rank(history);
    json_t *data = needed(json_pack(
        "{s:s, s:I, s:I, s:I, s:I, s:b, s:s, s:s, s:o}", "program", history->program, "pid", history->pid,
        "start_ms", history->start_ms, "every_ms", history->every_ms, "samples", history->sample_count,
        "goes_on", !history->ending, "duration", duration_words(history->latest[TIME]).text, "headline",
        headline_words(history, trends).text, "remarks", history_remarks(history)));
    json_object_set_new(data, "times_ms", points_of(history, history->columns[TIME], 1000));
    json_object_set_new(data, "heap", points_of(history, history->columns[HEAP_BYTES], 1));
    json_object_set_new(data, "footprint", points_of(history, history->columns[FOOTPRINT], 1));
    json_object_set_new(data, "resident", points_of(history, history->columns[RESIDENT], 1));
    json_object_set_new(data, "processes", points_of(history, history->columns[PROCESSES], 1));
    json_object_set_new(data, "stacks", stacks_data(history, trends, top));
    free(trends);
    return data;
}
