/* Address ranges, which may overlap, and what each belongs to. */
#pragma once

#include <stddef.h>
#include <stdint.h>

struct table_range {
    uint64_t begin, end;
    uint64_t reach; /* the highest end up to here, which tells a search when to stop */
    unsigned rank;  /* of ranges that begin together, the highest wins */
    void *owner;
};

/* All zeroes is an empty table. Add everything, sort once, then search. */
struct range_table {
    struct table_range *ranges;
    size_t count;
};

void range_table_add(struct range_table *table, uint64_t begin, uint64_t end, unsigned rank, void *owner);
void range_table_sort(struct range_table *table);

/* The owner of the innermost range that holds the address, or NULL. */
void *range_table_find(const struct range_table *table, uint64_t address);
