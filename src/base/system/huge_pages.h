/* A huge page saves 511 faults and most misses of the TLB. But where memory is fragmented, or a hypervisor
 * has taken idle pages away, it takes longer to come than all those faults. So each is asked for by itself,
 * just before its first use, and timed. */
#pragma once

#include "base/compiler.h"

#include <stdbool.h>

#define HUGE_PAGE (2 * MIB)

/* Moves `*populated`, a multiple of HUGE_PAGE, to `end` or beyond. The memory that it passes must be
 * unused. */
void huge_pages_populate(uintptr_t *populated, uintptr_t end);

/* How many to go without. All zeroes is a new one. */
struct huge_page_pause {
    unsigned left, last_length;
};

bool huge_page_is_due(struct huge_page_pause *pause);
void huge_page_note_wait(struct huge_page_pause *pause, int64_t nanoseconds);

/* False if the user has disabled that feature. */
extern INTERNAL bool huge_pages_allowed;
