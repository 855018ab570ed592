#include "cli/report/growth/trend.h"

enum { QUARTERS = 4 };

struct floor {
    const double *x;
    double y[MOST_POINTS];
    size_t last; /* the last point at which it can be trusted */
};

struct shape {
    double gains[QUARTERS], rise, late_rise; /* "late" is the second half */
    double fall, late_fall;                  /* the deepest, from any peak */
    size_t steps, late_steps, late_points;
    double first_step, last_step, longest_pause; /* as shares of the whole */
};

static double higher(double a, double b)
{
    return a > b ? a : b;
}

static double deepest_fall(const struct curve *curve, double from_x)
{
    double fall = 0;
    double lowest_after = curve->y[curve->count - 1];
    for (size_t i = curve->count; i-- && curve->x[i] >= from_x;) {
        fall = higher(fall, curve->y[i] - lowest_after);
        lowest_after = -higher(-lowest_after, -curve->y[i]);
    }
    return fall;
}

static void find_floor(const struct curve *curve, struct floor *floor)
{
    size_t last = curve->count - 1;
    floor->x = curve->x;
    floor->y[last] = curve->y[last];
    for (size_t i = last; i--;)
        floor->y[i] = curve->y[i] < floor->y[i + 1] ? curve->y[i] : floor->y[i + 1];
    /* The newest bytes of a curve that has ever fallen have not yet had their chance to go. */
    floor->last = last - (deepest_fall(curve, curve->x[0]) > 0 ? (curve->count + 3) / 8 : 0);
}

static double floor_at(const struct floor *floor, double share)
{
    double x = floor->x[0] + share * (floor->x[floor->last] - floor->x[0]);
    size_t i = 0;
    while (i < floor->last && floor->x[i] < x)
        i++;
    if (!i || floor->x[i] <= x)
        return floor->y[i];
    return floor->y[i - 1] +
           (floor->y[i] - floor->y[i - 1]) * (x - floor->x[i - 1]) / (floor->x[i] - floor->x[i - 1]);
}

static struct shape shape_of(const struct curve *curve, const struct floor *floor)
{
    double span = curve->x[floor->last] - curve->x[0];
    struct shape shape = {.rise = floor_at(floor, 1) - floor_at(floor, 0),
                          .late_rise = floor_at(floor, 1) - floor_at(floor, 0.5),
                          .fall = deepest_fall(curve, curve->x[0]),
                          .late_fall = deepest_fall(curve, curve->x[0] + span / 2)};
    for (int i = 0; i < QUARTERS; i++)
        shape.gains[i] = floor_at(floor, (i + 1.0) / QUARTERS) - floor_at(floor, (double)i / QUARTERS);
    for (size_t i = 1; i <= floor->last; i++) {
        double share = (curve->x[i] - curve->x[0]) / span;
        shape.late_points += share > 0.5;
        if (floor->y[i] <= floor->y[i - 1])
            continue;
        if (shape.steps++)
            shape.longest_pause = higher(shape.longest_pause, share - shape.last_step);
        else
            shape.first_step = share;
        shape.late_steps += share > 0.5;
        shape.last_step = share;
    }
    return shape;
}

/* Noise alone seldom lifts the floor this often and this evenly, however much swings above it. */
static bool rises_throughout(const struct shape *shape)
{
    for (int i = 0; i < QUARTERS; i++)
        if (shape->gains[i] <= shape->late_rise / 8)
            return false;
    return shape->steps >= 6;
}

static bool still_rises_clearly(const struct shape *shape)
{
    bool is_no_accident = shape->late_steps >= 4 || shape->late_rise >= shape->rise / 4 ||
                          (shape->fall <= 0 && shape->late_steps == shape->late_points);
    return shape->steps >= 3 && shape->late_rise > 2 * shape->late_fall && is_no_accident;
}

static bool has_stalled(const struct shape *shape)
{
    return 1 - shape->last_step > higher(2.5 * shape->longest_pause, 0.05);
}

/* A cache that takes random keys gains less in each quarter than in the one before. */
static bool is_slowing(const struct shape *shape)
{
    const double *gains = shape->gains;
    bool each_less = gains[1] < 0.92 * gains[0] && gains[2] < 0.92 * gains[1] && gains[3] < 0.92 * gains[2];
    return (each_less && gains[3] < 0.75 * gains[1]) ||
           (shape->late_steps >= 6 && gains[3] < 0.4 * gains[2] && gains[3] < 0.4 * gains[1]);
}

enum trend trend_of(const struct curve *curve)
{
    if (curve->count < LEAST_POINTS)
        return curve->count && curve->y[curve->count - 1] > curve->y[0] ? TREND_UNSURE : TREND_NONE;
    struct floor floor;
    find_floor(curve, &floor);
    if (curve_range(curve) <= 0 || curve->x[floor.last] <= curve->x[0])
        return TREND_NONE;
    struct shape shape = shape_of(curve, &floor);
    bool has_risen = shape.rise > 2 * shape.fall;
    if (!has_risen && !rises_throughout(&shape)) {
        for (size_t i = 1; i < curve->count; i++)
            if (curve->y[i] > curve->y[i - 1])
                return TREND_SWINGS;
        return TREND_NONE;
    }
    if (has_stalled(&shape))
        return TREND_LEVELLED;
    if (shape.first_step > 0.7)
        return TREND_LATE;
    if (!rises_throughout(&shape) && !still_rises_clearly(&shape))
        return TREND_LEVELLED;
    return is_slowing(&shape) ? TREND_SLOWING : TREND_STEADY;
}

double curve_slope(const struct curve *curve, bool until_last_rise)
{
    if (curve->count < 2)
        return 0;
    struct floor floor;
    find_floor(curve, &floor);
    while (until_last_rise && floor.last > 1 && floor.y[floor.last] <= floor.y[floor.last - 1])
        floor.last--;
    double span = curve->x[floor.last] - curve->x[0];
    double rise = floor_at(&floor, 1) - floor_at(&floor, 0);
    double late_rise = floor_at(&floor, 1) - floor_at(&floor, 0.5);
    bool halves_agree = late_rise > 0.45 * rise && late_rise < 0.6 * rise;
    return span <= 0 ? 0 : (halves_agree ? rise : 2 * late_rise) / span;
}

double curve_range(const struct curve *curve)
{
    double above = 0;
    double below = 0;
    for (size_t i = 1; i < curve->count; i++) {
        above = higher(above, curve->y[i] - curve->y[0]);
        below = higher(below, curve->y[0] - curve->y[i]);
    }
    return above + below;
}
