#include "base/containers/table.h"

enum { FIRST_CAPACITY = 64 };

static uint64_t hash_of(const void *item)
{
    return *(const uint64_t *)item;
}

void *item_set_find(const struct item_set *set, uint64_t hash,
                    bool (*matches)(const void *item, const void *key), const void *key)
{
    table_handle table = load_acquire(&set->table);
    if (!table)
        return NULL;
    tagged_item *slots = table_slots(table);
    size_t mask = table_capacity(table) - 1;
    for (size_t i = table_index(table, hash);; i = (i + 1) & mask) {
        tagged_item slot = load_acquire(&slots[i]);
        void *item = untagged(slot);
        if (!slot || (tag_fits(slot, hash) && hash_of(item) == hash && (!matches || matches(item, key))))
            return item;
    }
}

static void insert(table_handle table, void *item)
{
    tagged_item *slots = table_slots(table);
    size_t i = table_index(table, hash_of(item));
    while (slots[i])
        i = (i + 1) & (table_capacity(table) - 1);
    store_release(&slots[i], tagged(item, hash_of(item)));
}

bool item_set_add(struct item_set *set, void *item)
{
    size_t capacity = table_capacity(set->table);
    if (set->count >= capacity / 2) {
        table_handle grown = table_create(larger(capacity * 4, FIRST_CAPACITY), sizeof item);
        if (!grown)
            return false;
        tagged_item *slots = table_slots(set->table);
        for (size_t i = 0; i < capacity; i++)
            if (slots[i])
                insert(grown, untagged(slots[i]));
        store_release(&set->table, grown);
    }
    insert(set->table, item);
    set->count++;
    return true;
}

void *item_set_find_or_add(struct item_set *set, uint64_t hash, size_t size)
{
    uint64_t *item = item_set_find(set, hash, NULL, NULL);
    if (item || !(item = metadata_allocate(size)))
        return item;
    *item = hash;
    return item_set_add(set, item) ? item : NULL;
}
