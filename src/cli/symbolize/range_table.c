#include "cli/symbolize/range_table.h"

#include "base/compiler.h"
#include "cli/common/xalloc.h"

#include <stdlib.h>

void range_table_add(struct range_table *table, uint64_t begin, uint64_t end, unsigned rank, size_t owner)
{
    table->ranges = with_room(table->ranges, table->count, sizeof *table->ranges);
    table->ranges[table->count++] =
        (struct table_range){.begin = begin, .end = end, .rank = rank, .owner = owner};
}

static int compare_ranges(const void *left, const void *right)
{
    const struct table_range *a = left;
    const struct table_range *b = right;
    if (a->begin != b->begin)
        return a->begin < b->begin ? -1 : 1;
    return (a->rank > b->rank) - (a->rank < b->rank);
}

void range_table_sort(struct range_table *table)
{
    if (table->count)
        qsort(table->ranges, table->count, sizeof *table->ranges, compare_ranges);
    uint64_t reach = 0;
    for (size_t i = 0; i < table->count; i++) {
        reach = larger(reach, table->ranges[i].end);
        table->ranges[i].reach = reach;
    }
}

bool range_table_find(const struct range_table *table, uint64_t address, size_t *owner)
{
    size_t low = 0;
    size_t high = table->count;
    while (low < high) {
        size_t middle = low + (high - low) / 2;
        if (table->ranges[middle].begin <= address)
            low = middle + 1;
        else
            high = middle;
    }
    for (; low && table->ranges[low - 1].reach > address; low--) {
        *owner = table->ranges[low - 1].owner;
        if (table->ranges[low - 1].end > address)
            return true;
    }
    return false;
}
