/* After mlockall under a limit, slabs are locked one by one, as far as an allowance goes. These need
 * LOCK_HEAP. */
#pragma once

#include "heap/slab.h"

/* Forgets what was locked before. `flags` are those of mlockall, or 0 to lock no more. */
void locked_slabs_start(int flags, size_t allowance);

void locked_slabs_note_created(struct slab *slab);
void locked_slabs_note_destroyed(const struct slab *slab);

/* A child inherits no locks. */
void locked_slabs_after_fork(void);
