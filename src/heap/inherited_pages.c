#include "heap/inherited_pages.h"

#include "base/system/touched_pages.h"
#include "heap/damage.h"
#include "heap/pool.h"
#include "heap/span.h"

/* A process that has forked also shares what it wrote itself. */
static bool shares_only_with_parent;

void inherited_pages_note_fork(bool is_child)
{
    shares_only_with_parent = is_child;
}

static bool is_sound(struct range pages)
{
    struct damage damage;
    return !damage_find_in(pages, &damage);
}

bool pages_since_fork_are_sound(void)
{
    if (!shares_only_with_parent || !load_relaxed(&heap_is_large))
        return false;
    struct touched_pages pages;
    bool are_sound = touched_pages_open(&pages);
    for (const struct span *span = spans_first(); span && are_sound; span = span->next)
        are_sound = unshared_pages_pass(&pages, span->memory, is_sound);
    touched_pages_close(&pages);
    return are_sound;
}
