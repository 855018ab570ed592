#include "heap/locked_slabs.h"

#include "base/system/sys.h"
#include "heap/span.h"

#include <sys/mman.h>

static int lock_flags;
static size_t bytes_left;

/* Pages that get protected are left out: a guard region cannot lie in locked memory. */
static void lock(struct slab *slab, bool is_wanted)
{
    size_t size = slab->memory.end - slab->memory.begin;
    slab->is_locked = is_wanted && !layout_is_paged(slab->layout) && size <= bytes_left &&
                      sys_call(SYS_mlock, slab->memory.begin, size) == 0;
    bytes_left -= slab->is_locked ? size : 0;
}

static bool lock_present(struct slab *slab, void *unused)
{
    (void)unused;
    lock(slab, lock_flags & MCL_CURRENT);
    return true;
}

void locked_slabs_start(int flags, size_t allowance)
{
    lock_flags = flags;
    bytes_left = allowance;
    slabs_visit(lock_present, NULL);
}

void locked_slabs_note_created(struct slab *slab)
{
    lock(slab, lock_flags & MCL_FUTURE);
}

void locked_slabs_note_destroyed(const struct slab *slab)
{
    size_t size = slab->memory.end - slab->memory.begin;
    if (slab->is_locked && sys_call(SYS_munlock, slab->memory.begin, size) == 0)
        bytes_left += size;
}

void locked_slabs_after_fork(void)
{
    lock_flags = 0;
    mappings_stay_unlocked = false;
}
