/* Address ranges, which may overlap, and the index of what each belongs to. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

struct table_range {
    uint64_t begin, end;
    uint64_t reach; /* the highest end up to here, which tells a search when to stop */
    unsigned rank;  /* of ranges that begin together, the highest wins */
    size_t owner;
};

/* All zeroes is an empty table. Add everything, sort once, then search. */
struct range_table {
    struct table_range *ranges;
    size_t count;
};

void range_table_add(struct range_table *table, uint64_t begin, uint64_t end, unsigned rank, size_t owner);
void range_table_sort(struct range_table *table);

/* Gives the owner of the innermost range that holds the address, if there is one. */
bool range_table_find(const struct range_table *table, uint64_t address, size_t *owner);
