#include "track/faults/hidden_bytes.h"

#include "base/containers/table.h"
#include "base/options/options.h"
#include "base/protocols/rewritten.h"
#include "base/system/lock.h"
#include "heap/packet.h"

enum { LINE = 64, MOST_SHOWN = 8, LONGEST_SHOWN = 4096 };

struct hidden_line {
    uint64_t hash; /* of its address */
    uint64_t kept; /* a bit for each byte */
    uint8_t bytes[LINE];
};

/* Written under LOCK_HIDDEN. */
static struct item_set lines;
bool hidden_bytes_exist;

THREAD_LOCAL unsigned shown_range_count;
THREAD_LOCAL bool hidden_bytes_stay_shown;
static THREAD_LOCAL struct shown_range {
    struct range range;
    bool is_closed;
} shown[MOST_SHOWN];

static uint64_t hash_of(uintptr_t address)
{
    return hash_step(0, address / LINE);
}

static bool is_forbidden(uintptr_t address)
{
    const struct slab *slab = slab_at(address);
    return slab && !layout_is_paged(slab->layout) && !packet_room_at(address);
}

/* Of a long access, the part that is nearest to its packet. */
static struct range forbidden_part(struct range range)
{
    range.begin += smaller(packet_room_at(range.begin), range.end - range.begin);
    const struct slab *slab = slab_at(range.begin);
    if (!slab || range.begin == range.end)
        return (struct range){0};
    range.end = smaller(range.begin + smaller(range.end - range.begin, LONGEST_SHOWN), slab->memory.end);
    return slab->layout == LAYOUT_SMALL || range_is_readable(range) ? range : (struct range){0};
}

/* Of an open range, what a string would run into. Most end before, and must not cost a lock. */
static struct range closed_part_behind(uintptr_t address)
{
    size_t room = closed_bytes_room(address, packet_room_at(address));
    if (room >= page_of(address).end - address)
        return (struct range){0};
    for (size_t i = 0; i < room; i++)
        if (!((const volatile char *)address)[i])
            return (struct range){0};
    return (struct range){address + room, address + room + LONGEST_SHOWN};
}

static void show_closed(struct range range)
{
    if (range.end == UINTPTR_MAX)
        range = closed_part_behind(range.begin);
    if (range.begin >= range.end || shown_range_count == MOST_SHOWN)
        return;
    lock_take(LOCK_HIDDEN);
    if (closed_bytes_show(range))
        shown[shown_range_count++] = (struct shown_range){range, true};
    lock_release(LOCK_HIDDEN);
}

void hidden_bytes_show(struct range range, bool is_written)
{
    if (!options.check_accesses || locks_held)
        return;
    if (load_relaxed(&closed_bytes_exist))
        show_closed(range);
    if (!slab_at(range.begin) || (!is_written && !load_relaxed(&hidden_bytes_exist)))
        return;
    range = forbidden_part(range);
    struct range changed = is_written ? range : (struct range){0};
    lock_take(LOCK_HIDDEN);
    for (uintptr_t at = range.begin; at < range.end; at++) {
        const struct hidden_line *line = item_set_find(&lines, hash_of(at), NULL, NULL);
        if (!line)
            at |= LINE - 1;
        else if (line->kept >> at % LINE & 1 && *(uint8_t *)at == GUARD_BYTE && is_forbidden(at)) {
            *(uint8_t *)at = line->bytes[at % LINE];
            changed = (struct range){changed.end ? changed.begin : at, larger(changed.end, at + 1)};
        }
    }
    lock_release(LOCK_HIDDEN);
    if (changed.end && shown_range_count < MOST_SHOWN)
        shown[shown_range_count++] = (struct shown_range){changed, false};
}

static void hide_written(struct range range)
{
    for (uintptr_t at = range.begin; at < range.end; at++) {
        if (*(uint8_t *)at == GUARD_BYTE || !is_forbidden(at))
            continue;
        struct hidden_line *line = item_set_find_or_add(&lines, hash_of(at), sizeof *line);
        if (!line)
            continue;
        store_relaxed(&hidden_bytes_exist, true);
        line->kept |= (uint64_t)1 << at % LINE;
        line->bytes[at % LINE] = *(uint8_t *)at;
        *(uint8_t *)at = GUARD_BYTE;
    }
}

void hidden_bytes_hide(void)
{
    if (locks_held || hidden_bytes_stay_shown)
        return;
    lock_take(LOCK_HIDDEN);
    for (; shown_range_count; shown_range_count--) {
        struct shown_range *last = &shown[shown_range_count - 1];
        if (last->is_closed)
            closed_bytes_hide(last->range);
        else
            hide_written(last->range);
        last->range = (struct range){0}; /* or the leak scan would find a pointer here */
    }
    lock_release(LOCK_HIDDEN);
}
