/* Tells the pages that hold data from those never touched, without touching any. */
#pragma once

#include "base/system/mapping.h"

struct touched_pages {
    int pagemap;
    uint64_t *entries;
};

/* If this fails, every page counts as touched. */
bool touched_pages_open(struct touched_pages *pages);
void touched_pages_close(struct touched_pages *pages);

/* Visits the runs within `range` that hold data and can be read. */
void touched_pages_visit(const struct touched_pages *pages, struct range range,
                         void (*visit)(struct range run, void *context), void *context);

/* Whether `test` holds for the runs of whole pages within `range` that hold data which no other process maps.
 * False also if they cannot be told. */
bool unshared_pages_pass(const struct touched_pages *pages, struct range range,
                         bool (*test)(struct range run));

/* Sets the lowest bit of a byte for each page in memory. False if that cannot be asked. */
bool pages_are_resident(struct range pages, unsigned char *answers);

/* False if the user has disabled that feature. */
extern INTERNAL bool pagemap_allowed;
