/* The storage of a hash table that is read without a lock. A table grows by being replaced, and the old one
 * stays mapped for readers that are still in it. Starting small spares a short process its page faults. */
#pragma once

#include "base/system/arch.h"
#include "base/system/mapping.h"

/* The slots' address, with the shift that makes an index of a hash in its top byte. */
typedef uintptr_t table_handle;

static inline void *table_slots(table_handle table)
{
    return (void *)(table & (UINTPTR_MAX >> 8));
}

static inline size_t table_index(table_handle table, uint64_t hash)
{
    return hash >> (table >> 56);
}

static inline size_t table_capacity(table_handle table)
{
    return table ? table_index(table, UINT64_MAX) + 1 : 0;
}

/* `capacity` is a power of two, 2 or more. */
static inline table_handle table_in(void *slots, size_t capacity)
{
    return (uintptr_t)slots | (uintptr_t)(64 - __builtin_ctzl(capacity)) << 56;
}

/* Returns 0 when out of memory. */
static inline table_handle table_create(size_t capacity, size_t slot_size)
{
    void *slots = metadata_allocate(capacity * slot_size);
    return slots ? table_in(slots, capacity) : 0;
}

/* An item's address with some bits of its hash above it, by which a search passes over others unread. */
typedef uintptr_t tagged_item;

static inline tagged_item tagged(const void *item, uint64_t hash)
{
    return (uintptr_t)item | (hash << 16 & ~ADDRESS_MASK);
}

static inline bool tag_fits(tagged_item slot, uint64_t hash)
{
    return !((slot ^ hash << 16) >> ADDRESS_BITS);
}

static inline void *untagged(tagged_item slot)
{
    return (void *)(slot & ADDRESS_MASK);
}

/* A set of items that are never removed, each of which begins with its own hash. */
struct item_set {
    table_handle table;
    size_t count;
};

/* Takes no lock. `matches` may be NULL where the hash says it all. */
void *item_set_find(const struct item_set *set, uint64_t hash,
                    bool (*matches)(const void *item, const void *key), const void *key);

/* The caller keeps other writers out. False when out of memory. */
bool item_set_add(struct item_set *set, void *item);

/* The item with this hash, or else a new one of `size` bytes that is zero but for the hash. NULL when out of
 * memory. The caller keeps other writers out. */
void *item_set_find_or_add(struct item_set *set, uint64_t hash, size_t size);
