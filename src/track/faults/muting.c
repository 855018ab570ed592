#include "track/faults/muting.h"

#include "base/containers/ranges.h"
#include "base/system/lock.h"

static THREAD_LOCAL unsigned depth;

/* Under LOCK_HIDDEN. They do not overlap. */
static struct ranges muted;
static bool has_ranges;

void muting_change_in_thread(bool mutes)
{
    if (mutes)
        depth++;
    else if (depth)
        depth--;
}

void muting_change_in_range(struct range range, bool mutes)
{
    lock_take(LOCK_HIDDEN);
    for (size_t i = muted.count; i--;) {
        struct range old = muted.items[i];
        if (old.end <= range.begin || range.end <= old.begin)
            continue;
        muted.items[i] = muted.items[--muted.count];
        if (old.begin < range.begin)
            array_push(&muted, (struct range){old.begin, range.begin});
        if (range.end < old.end)
            array_push(&muted, (struct range){range.end, old.end});
    }
    if (mutes)
        array_push(&muted, range);
    store_relaxed(&has_ranges, muted.count != 0);
    lock_release(LOCK_HIDDEN);
}

bool finding_is_muted(const struct finding *finding)
{
    if (depth)
        return finding->kind != FOUND_CRASH;
    if (!load_relaxed(&has_ranges) || !finding->access || locks_held)
        return false;
    bool is_muted = false;
    lock_take(LOCK_HIDDEN);
    for (size_t i = 0; i < muted.count; i++)
        is_muted |= range_holds(muted.items[i], finding->address);
    lock_release(LOCK_HIDDEN);
    return is_muted;
}
