/* The command's own child processes. Orphans of the program become such. */
#pragma once

#include <stdbool.h>
#include <stddef.h>

struct children {
    int *pids;
    size_t count;
};

/* The caller frees the pids. */
struct children children_now(void);

/* For when there are children: whether some are not among those. */
bool children_any_but(struct children unrelated);

/* Kills and collects all but those, and then their orphans in turn. */
void children_end_all_but(struct children spared);
