#include "base/containers/ranges.h"
#include "base/containers/sort.h"
#include "base/containers/table.h"
#include "support/harness.h"
#include "support/input.h"

struct item {
    uint64_t hash, name;
};

static bool has_name(const void *item, const void *name)
{
    return ((const struct item *)item)->name == *(const uint64_t *)name;
}

TEST(a_table_handle_holds_its_capacity)
{
    ck_assert_uint_eq(table_capacity(0), 0);
    for (size_t capacity = 2; capacity <= 1 << 16; capacity *= 2) {
        table_handle table = table_create(capacity, 1);
        ck_assert_uint_eq(table_capacity(table), capacity);
        ck_assert_uint_eq(table_index(table, (uint64_t)1 << 63), capacity / 2);
        ck_assert_int_eq(((char *)table_slots(table))[capacity - 1], 0);
    }
}

TEST(a_set_keeps_its_items_as_it_grows)
{
    static struct item items[5000];
    struct item_set set = {0};
    for (size_t i = 0; i < COUNT_OF(items); i++) {
        items[i].hash = random_word();
        EXPECT(!item_set_find(&set, items[i].hash, NULL, NULL) && item_set_add(&set, &items[i]));
    }
    for (size_t i = 0; i < COUNT_OF(items); i++)
        EXPECT(item_set_find(&set, items[i].hash, NULL, NULL) == &items[i]);
}

TEST(items_with_one_hash_are_told_apart_and_wrap_round_the_table)
{
    static struct item items[100];
    struct item_set set = {0};
    for (uint64_t name = 0; name < COUNT_OF(items); name++) {
        items[name] = (struct item){UINT64_MAX, name};
        EXPECT(!item_set_find(&set, UINT64_MAX, has_name, &name) && item_set_add(&set, &items[name]));
    }
    for (uint64_t name = 0; name < COUNT_OF(items); name++)
        EXPECT(item_set_find(&set, UINT64_MAX, has_name, &name) == &items[name]);
}

TEST(a_set_that_cannot_grow_refuses_and_stays_whole)
{
    static struct item items[100000];
    struct item_set set = {0};
    ck_assert(item_set_add(&set, &items[0]));
    refuse_new_mappings();
    size_t count = 1;
    do
        items[count].hash = random_word();
    while (item_set_add(&set, &items[count]) && ++count < COUNT_OF(items));
    ck_assert_uint_lt(count, COUNT_OF(items));
    for (size_t i = 0; i <= count; i++)
        EXPECT(item_set_find(&set, items[i].hash, NULL, NULL) == (i < count ? &items[i] : NULL));
}

static bool has_lower_hash(const void *a, const void *b)
{
    return ((const struct item *)a)->hash < ((const struct item *)b)->hash;
}

TEST(sorting_orders_whole_items_and_loses_none)
{
    enum { MOST = 130 };
    struct range pages = fenced_pages(MOST * sizeof(struct item));
    for (size_t count = 0; count <= MOST; count++) {
        struct item *items = (struct item *)pages.end - count;
        uint64_t hashes[MOST];
        bool seen[MOST] = {false};
        for (size_t i = 0; i < count; i++)
            items[i] = (struct item){hashes[i] = random_below(count), i};
        sort_items(items, count, sizeof *items, has_lower_hash);
        for (size_t i = 0; i < count; i++) {
            EXPECT(!i || items[i - 1].hash <= items[i].hash);
            EXPECT(!seen[items[i].name] && hashes[items[i].name] == items[i].hash);
            seen[items[i].name] = true;
        }
    }
}

TEST(an_item_is_added_only_the_first_time_that_it_is_sought)
{
    struct item_set set = {0};
    struct item *item = item_set_find_or_add(&set, 7, sizeof *item);
    ck_assert(item->hash == 7 && item->name == 0);
    ck_assert_ptr_ne(item_set_find_or_add(&set, 8, sizeof *item), item);
    ck_assert_ptr_eq(item_set_find_or_add(&set, 7, sizeof *item), item);
    ck_assert_uint_eq(set.count, 2);
}

TEST(ranges_hold_their_beginnings_but_not_their_ends)
{
    struct ranges ranges = {0};
    ck_assert(!ranges_hold(&ranges, 0));
    ranges_add(&ranges, (struct range){30, 40});
    ranges_add(&ranges, (struct range){10, 15});
    ranges_add(&ranges, (struct range){12, 20});
    ranges_sort(&ranges);
    for (uintptr_t address = 0; address < 50; address++)
        EXPECT(ranges_hold(&ranges, address) == (address / 10 == 1 || address / 10 == 3));
}
