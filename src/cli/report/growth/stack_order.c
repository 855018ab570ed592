#include "cli/report/growth/stack_order.h"

#include "base/compiler.h"
#include "cli/common/xalloc.h"

#include <stdlib.h>

enum { HOUR = 3600, MOST_EXCUSED_CHANGES = 4 };

/* A process that comes or goes takes a whole heap with it, and a step that says nothing about growth. Where
 * that happens all the time, it is how the server gives memory back, and counts. */
static bool is_step_excused(const struct history *history, size_t point)
{
    const bool *changed = history->processes_changed;
    /* A mean of several samples spreads the step over two points. */
    if (!changed[point] && !(history->samples_in_a_point > 1 && changed[point - 1]))
        return false;
    size_t changes = 0;
    for (size_t i = 0; i < history->point_count; i++)
        changes += changed[i];
    return changes <= MOST_EXCUSED_CHANGES && changes <= history->point_count / 4;
}

static void trace(const struct history *history, enum column across, const double *values,
                  struct curve *curve)
{
    const double *x = history->columns[across];
    const double *heap = history->columns[HEAP_BYTES];
    size_t count = history->point_count;
    /* The last sample may have caught the process freeing everything. */
    if (count > 1 && history_ended_by(history, "process-ended") && heap[count - 1] < heap[count - 2])
        count--;
    double x_left_out = 0;
    double y_left_out = 0;
    curve->count = 0;
    for (size_t i = 0; i < count; i++) {
        if (i && (x[i] < x[i - 1] || is_step_excused(history, i))) {
            x_left_out += x[i] - x[i - 1];
            y_left_out += values[i] - values[i - 1];
            continue;
        }
        curve->x[curve->count] = x[i] - x_left_out;
        /* In whole bytes, or the rounding in a mean would count as a step. */
        double y = values[i] - y_left_out;
        curve->y[curve->count++] =
            y > -0x1p62 && y < 0x1p62 ? (double)(long long)(y + (y < 0 ? -0.5 : 0.5)) : y;
    }
}

/* Frees measure work better than allocations, which a cache that fills makes itself. */
static bool is_steady_while_busy(const struct history *history, const struct series *series)
{
    struct curve curve;
    trace(history, FREES, series->bytes, &curve);
    return trend_of(&curve) == TREND_STEADY;
}

static struct stack_trend judge(const struct history *history, const struct series *series)
{
    struct curve curve;
    trace(history, TIME, series->bytes, &curve);
    struct stack_trend judged = {series, trend_of(&curve), .range = curve_range(&curve)};
    if (judged.trend >= TREND_LATE && judged.trend <= TREND_LEVELLED && is_steady_while_busy(history, series))
        judged.trend = TREND_WHILE_BUSY;
    judged.bytes_an_hour = HOUR * curve_slope(&curve, judged.trend == TREND_WHILE_BUSY);
    trace(history, TIME, series->packets, &curve);
    judged.packets_an_hour = HOUR * curve_slope(&curve, judged.trend == TREND_WHILE_BUSY);
    for (size_t i = 0; i < history->point_count; i++)
        judged.peak = series->bytes[i] > judged.peak ? series->bytes[i] : judged.peak;
    return judged;
}

static int compare_trends(const void *left, const void *right)
{
    const struct stack_trend *a = left;
    const struct stack_trend *b = right;
    /* Those set apart are one list, so that many small ones of one kind do not hide the rest. */
    int a_group = a->trend > TREND_WHILE_BUSY && a->trend < TREND_NONE ? TREND_UNSURE : (int)a->trend;
    int b_group = b->trend > TREND_WHILE_BUSY && b->trend < TREND_NONE ? TREND_UNSURE : (int)b->trend;
    if (a_group != b_group)
        return a_group - b_group;
    if (!a->series->lost.packets != !b->series->lost.packets)
        return a->series->lost.packets ? -1 : 1;
    double a_size = stack_is_growing(a) ? a->bytes_an_hour : a->range;
    double b_size = stack_is_growing(b) ? b->bytes_an_hour : b->range;
    if (a_size != b_size)
        return a_size > b_size ? -1 : 1;
    return a->series->index < b->series->index ? -1 : 1;
}

struct stack_trend *history_rank(const struct history *history)
{
    struct stack_trend *trends = needed(calloc(history->series_count + 1, sizeof *trends));
    for (size_t i = 0; i < history->series_count; i++)
        trends[i] = judge(history, history->series[i]);
    qsort(trends, history->series_count, sizeof *trends, compare_trends);
    return trends;
}

bool history_shows_growth(const struct history *history)
{
    struct stack_trend *trends = history_rank(history);
    bool grows = history->series_count && stack_is_growing(trends);
    free(trends);
    return grows || history_growth_outside(history) > 0;
}

double history_growth_outside(const struct history *history)
{
    double outside[MOST_POINTS];
    for (size_t i = 0; i < history->point_count; i++)
        outside[i] = history->columns[RESIDENT][i] - history->columns[FOOTPRINT][i];
    struct curve curve;
    trace(history, TIME, history->columns[RESIDENT], &curve);
    double resident_slope = curve_slope(&curve, false);
    trace(history, TIME, outside, &curve);
    double slope = curve_slope(&curve, false);
    /* The footprint is an estimate, so a small part of the whole proves nothing. */
    bool is_clear = trend_of(&curve) == TREND_STEADY && slope > resident_slope / 4 &&
                    resident_slope > slope / 2 && slope * history->latest[TIME] >= MIB;
    return is_clear ? HOUR * slope : 0;
}
