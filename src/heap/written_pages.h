/* Asks the kernel which heap pages were written since it was last asked (Linux 6.7 and later).
 * Needs LOCK_HEAP. */
#pragma once

#include "base/system/mapping.h"

/* Visits those pages, and all pages of a span that is new. False if the kernel cannot tell, or if `visit`
 * said to stop: then some written pages have gone unvisited, and will not be given again. */
bool written_pages_visit(bool (*visit)(struct range pages, void *context), void *context);

/* In a forked child, whose inherited descriptors speak of its parent. */
void written_pages_after_fork(void);
