#include "base/containers/ranges.h"

#include "base/containers/sort.h"

void ranges_add(struct ranges *ranges, struct range range)
{
    if (range.begin < range.end)
        array_push(ranges, range);
}

static bool begins_earlier(const void *a, const void *b)
{
    return ((const struct range *)a)->begin < ((const struct range *)b)->begin;
}

void ranges_sort(struct ranges *ranges)
{
    struct range *all = ranges->items;
    size_t count = ranges->count;
    sort_items(all, count, sizeof *all, begins_earlier);
    size_t merged = 0;
    for (size_t i = 0; i < count; i++) {
        if (merged && all[i].begin <= all[merged - 1].end)
            all[merged - 1].end = larger(all[merged - 1].end, all[i].end);
        else
            all[merged++] = all[i];
    }
    ranges->count = merged;
}

/* The index of the first range that ends after `address`, or the count. */
static size_t first_ending_after(const struct ranges *ranges, uintptr_t address)
{
    size_t first = 0;
    for (size_t end = ranges->count; first < end;) {
        size_t middle = (first + end) / 2;
        if (ranges->items[middle].end <= address)
            first = middle + 1;
        else
            end = middle;
    }
    return first;
}

bool ranges_hold(const struct ranges *ranges, uintptr_t address)
{
    size_t index = first_ending_after(ranges, address);
    return index < ranges->count && ranges->items[index].begin <= address;
}

void ranges_visit_outside(const struct ranges *ranges, struct range range,
                          void (*visit)(struct range part, void *context), void *context)
{
    for (size_t next = first_ending_after(ranges, range.begin); range.begin < range.end; next++) {
        struct range gap = next < ranges->count ? ranges->items[next] : (struct range){range.end, range.end};
        if (gap.begin > range.begin)
            visit((struct range){range.begin, smaller(gap.begin, range.end)}, context);
        range.begin = gap.end;
    }
}
