/* A huge page saves 511 faults and most misses of the TLB. Each is asked for just before its first use. */
#pragma once

#include "base/compiler.h"

#include <stdbool.h>

#define HUGE_PAGE (2 * MIB)

/* Moves `*populated`, a multiple of HUGE_PAGE, to `end` or beyond. The memory that it passes must be unused.
 */
void huge_pages_populate(uintptr_t *populated, uintptr_t end);

/* False if the user has disabled that feature. */
extern INTERNAL bool huge_pages_allowed;
