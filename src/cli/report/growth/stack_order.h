/* The stacks of a history, judged and put in order. */
#pragma once

#include "cli/report/growth/trend.h"

enum { DEFAULT_TOP = 15 };

struct stack_trend {
    const struct series *series;
    enum trend trend;
    double bytes_an_hour, packets_an_hour;
    double range, peak; /* in bytes */
};

/* One for each series, which the caller frees. By trend; within it, stacks with lost packets first. */
struct stack_trend *history_rank(const struct history *history);

static inline bool stack_is_growing(const struct stack_trend *judged)
{
    return judged->trend <= TREND_WHILE_BUSY;
}

bool history_shows_growth(const struct history *history);

/* The bytes an hour by which resident memory steadily outgrows the heap, or 0. */
double history_growth_outside(const struct history *history);
