/* What one run of `ckalloc growth` saw, built from the entries that it saves. Its size has a bound: when the
 * points run out, each two become one, their mean. */
#pragma once

#include "cli/report/distinct_items.h"

enum { MOST_POINTS = 400, MOST_FOLLOWED_STACKS = 5000 };

/* Time is in seconds since the start. The footprint is what the heap keeps resident. */
enum column { TIME, FREES, HEAP_BYTES, FOOTPRINT, RESIDENT, PROCESSES, COLUMN_COUNT };

struct series {
    size_t index; /* in the history's list */
    json_t *stack;
    struct amount now, lost;
    struct amount scanned; /* what was live at the scan that found `lost` */
    double bytes[MOST_POINTS], packets[MOST_POINTS];
};

struct history {
    long long pid, start_ms, every_ms, sample_count;
    char *program;
    char *ending; /* the reason that docs/growth.md lists; NULL while it goes on */

    size_t point_count;
    long long samples_in_a_point, samples_in_the_last;
    double columns[COLUMN_COUNT][MOST_POINTS];
    bool processes_changed[MOST_POINTS];
    double first[COLUMN_COUNT], latest[COLUMN_COUNT];
    struct amount heap;

    struct series **series;
    size_t series_count;
    json_t *index_of_id;

    double scan_time;   /* of the last whole scan for lost packets; negative without one */
    char *scan_problem; /* NULL unless one was not whole */
};

bool entry_is_of_growth(const json_t *entry);

struct history *history_create(long long pid);
void history_take(struct history *history, json_t *entry);

bool history_ended_by(const struct history *history, const char *reason);

/* The last sample. */
void history_visit_live(const struct history *history, profile_visitor *visit, void *context);
