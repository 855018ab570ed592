/* The program may protect pages of its packets, give them a guard region or a protection key, or keep them
 * from a forked child. So before we read what it has not just handed us, the kernel is asked. */
#pragma once

#include "base/system/mapping.h"

/* Asking costs a system call for each page. It begins with the first sign that the program does such things,
 * and in any case at its end. */
extern INTERNAL bool heap_may_have_closed_pages;

static inline void heap_distrust_pages(void)
{
    store_relaxed(&heap_may_have_closed_pages, true);
}

static inline bool heap_is_readable(struct range range)
{
    return likely(!load_relaxed(&heap_may_have_closed_pages)) || range_is_readable(range);
}
