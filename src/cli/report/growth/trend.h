/* What kind of curve a series of samples makes.
 *
 * It is judged by its floor: at each moment, the least that it is from then on. Those bytes were never given
 * back, so what comes and goes above them does not count. */
#pragma once

#include "cli/report/growth/history.h"

enum { LEAST_POINTS = 5 };

/* In the order in which they are listed. */
enum trend {
    TREND_STEADY,
    TREND_WHILE_BUSY, /* steady, if measured against the process's work instead of the clock */
    TREND_UNSURE,     /* it grew, in fewer than LEAST_POINTS samples */
    TREND_LATE,
    TREND_SLOWING,
    TREND_LEVELLED,
    TREND_SWINGS,
    TREND_NONE,
};

/* `x` never falls. */
struct curve {
    size_t count;
    double x[MOST_POINTS], y[MOST_POINTS];
};

/* Never TREND_WHILE_BUSY. */
enum trend trend_of(const struct curve *curve);

/* The floor's rise for each unit of x, leaving out a warm-up. With `until_last_rise`, also an idle end. */
double curve_slope(const struct curve *curve, bool until_last_rise);

/* The highest value less the lowest. */
double curve_range(const struct curve *curve);
