/* The report of what a leak scan has found. */
#pragma once

#include "report/finding.h"
#include "track/counts/stack_groups.h"

struct found_leaks {
    struct stack_groups of_class[LEAK_CLASSES];
    bool is_certain;     /* every thread had stopped */
    const char *problem; /* why the search could not be made, or NULL */
};

/* Releases the groups, and returns why they were incomplete, or NULL. */
const char *found_leaks_release(struct found_leaks *found);

/* Of the certain leaks that no suppression covers. */
struct leak_total {
    uint64_t bytes, packets;
    bool any_reported, is_complete;
};

/* Writes to `answer` if given, else to the log, and releases the groups. Unless the scan `was_asked_for`, one
 * that has found nothing says nothing. */
struct leak_total leak_report_write(struct found_leaks *found, bool was_asked_for, struct text *answer);
