#include "track/closed/closable_memory.h"

#include "stack/module.h"
#include "track/call.h"
#include "track/memory_map.h"

enum { MOST_KNOWN = 64 };

static struct known_mapping {
    struct range range;
    bool is_closable;
} known[MOST_KNOWN];
static size_t next_known;
static bool is_heap_distrusted;

void closable_forget(struct range range)
{
    for (size_t i = 0; i < MOST_KNOWN; i++)
        if (known[i].range.begin < range.end && range.begin < known[i].range.end)
            known[i].range = (struct range){0};
}

void closable_distrust_heap(void)
{
    store_relaxed(&is_heap_distrusted, true);
}

static struct known_mapping mapping_at(uintptr_t address)
{
    for (size_t i = 0; i < MOST_KNOWN; i++)
        if (range_holds(known[i].range, address))
            return known[i];
    /* Asked first, since the buffer for the list of mappings may come to lie just there. */
    bool was_readable = address_is_readable(address);
    struct mapping_facts facts = memory_map_look_up(address);
    struct known_mapping found = {facts.range, was_readable && facts.is_private_and_writable &&
                                                   (!facts.is_from_file || module_at(address))};
    if (was_readable)
        known[next_known++ % MOST_KNOWN] = found;
    return found;
}

static bool take_from_heap(struct range *part)
{
    struct range contents = {0};
    live_record_at(part->begin, &contents);
    bool is_inside = range_holds(contents, part->begin);
    part->end =
        smaller(part->end, is_inside                      ? contents.end
                           : part->begin < contents.begin ? contents.begin
                                                          : round_up(part->begin + 1, MALLOC_ALIGNMENT));
    return is_inside && !layout_is_watched(slab_at(contents.begin)->layout);
}

bool closable_take_part(struct range *rest, struct range *part)
{
    *part = *rest;
    bool is_heap = slab_at(part->begin);
    bool is_closable = !is_heap || take_from_heap(part);
    if (is_closable && (!is_heap || load_relaxed(&is_heap_distrusted))) {
        struct known_mapping mapping = mapping_at(part->begin);
        part->end = smaller(part->end, mapping.range.end);
        /* Nothing would open a frame's bytes again when its function returns. */
        is_closable = mapping.is_closable && (is_heap || !range_holds(call_own_stack(), part->begin));
    }
    rest->begin = part->end;
    return is_closable;
}
