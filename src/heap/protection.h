/* Making pages inaccessible: by guard regions where the kernel has them, which cost no mapping, or else by
 * mprotect. */
#pragma once

#include "base/system/mapping.h"

enum protection_means { BY_GUARD_REGION, BY_MPROTECT };

/* Set at start, where a suppressed read of a freed packet must find what it would natively. */
extern INTERNAL bool protection_keeps_contents;

enum protection_means protection_best_means(void);

/* Guard regions discard what the pages held. */
bool protection_forbid(struct range pages, enum protection_means means);
bool protection_allow(struct range pages, enum protection_means means);
bool protection_forbid_writes(struct range pages);

/* The pages read as zeroes afterwards, and cost no memory. */
bool protection_discard(struct range pages);

bool protection_costs_mappings(enum protection_means means);

/* How many more mappings the process can spare us. */
size_t protection_spare_mappings(void);
