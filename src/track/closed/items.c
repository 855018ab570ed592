#include "track/closed/items.h"

#include "base/containers/table.h"
#include "track/closed/closed_bytes.h"

enum { FIRST_CAPACITY = 256, MOST_RETURNED = 65536, FARTHEST_NEIGHBOUR = 16 };

struct pool pool_of_blocks;

static table_handle table;
static size_t key_count;
static struct pool *newest_pool = &pool_of_blocks;
static struct table_key *spare_pools, *spare_items;
static struct item_list returned;
static uint64_t made_count, live_count, live_bytes;
static uint64_t changes;

static struct table_key **bucket_of(uintptr_t address)
{
    return (struct table_key **)table_slots(table) + table_index(table, hash_step(0, address));
}

static void chain(struct table_key *key)
{
    key->next = *bucket_of(key->address);
    *bucket_of(key->address) = key;
}

static bool table_has_room(void)
{
    table_handle old = table;
    size_t capacity = table_capacity(old);
    if (key_count < capacity)
        return true;
    table = table_create(larger(4 * capacity, FIRST_CAPACITY), sizeof(struct table_key *)) ?: old;
    for (size_t i = 0; i < capacity && table != old; i++) {
        for (struct table_key *key = ((struct table_key **)table_slots(old))[i], *next; key; key = next) {
            next = key->next;
            chain(key);
        }
    }
    return table;
}

static void unchain(const struct table_key *key)
{
    struct table_key **link = bucket_of(key->address);
    while (*link != key)
        link = &(*link)->next;
    *link = key->next;
}

static void *take_spare(struct table_key **spares, size_t size)
{
    struct table_key *key = *spares;
    if (!table_has_room() || (!key && !(key = metadata_allocate(size))))
        return NULL;
    *spares = key->next;
    key_count++;
    return key;
}

static void make_spare(struct table_key **spares, struct table_key *key)
{
    unchain(key);
    key_count--;
    key->next = *spares;
    *spares = key;
}

static void change_address(struct table_key *key, uintptr_t address)
{
    unchain(key);
    key->address = address;
    chain(key);
}

struct pool *pool_find(uintptr_t anchor)
{
    struct table_key *key = table ? *bucket_of(anchor) : NULL;
    while (key && (key->owner || key->address != anchor))
        key = key->next;
    return (struct pool *)key;
}

struct pool *pool_create(uintptr_t anchor)
{
    struct pool *pool = take_spare(&spare_pools, sizeof *pool);
    if (!pool)
        return NULL;
    *pool = (struct pool){.key.address = anchor, .previous = newest_pool};
    chain(&pool->key);
    newest_pool->next = pool;
    return newest_pool = pool;
}

void pool_move(struct pool *pool, uintptr_t anchor)
{
    change_address(&pool->key, anchor);
}

void pool_discard(struct pool *pool)
{
    pool->previous->next = pool->next;
    *(pool->next ? &pool->next->previous : &newest_pool) = pool->previous;
    make_spare(&spare_pools, &pool->key);
}

static void list_add(struct item_list *list, struct item *item)
{
    item->older = list->newest;
    item->newer = NULL;
    *(list->newest ? &list->newest->newer : &list->oldest) = item;
    list->newest = item;
    list->count++;
    changes++;
}

static void list_remove(struct item_list *list, const struct item *item)
{
    *(item->older ? &item->older->newer : &list->oldest) = item->newer;
    *(item->newer ? &item->newer->older : &list->newest) = item->older;
    list->count--;
}

struct item *item_find(const struct pool *pool, uintptr_t address)
{
    struct item *best = NULL;
    for (struct table_key *key = table ? *bucket_of(address) : NULL; key; key = key->next) {
        struct item *item = (struct item *)key;
        if (key->owner == pool && key->address == address &&
            (!best ||
             (item_is_live(item) == item_is_live(best) ? item->number > best->number : item_is_live(item))))
            best = item;
    }
    return best;
}

static void count_live(int64_t items, int64_t bytes)
{
    store_relaxed(&live_count, live_count + items);
    store_relaxed(&live_bytes, live_bytes + bytes);
}

static void forget(struct item *item)
{
    list_remove(&returned, item);
    make_spare(&spare_items, &item->key);
}

static void set_range(struct item *item, struct range range)
{
    count_live(0, (int64_t)(range.end - range.begin - item->size));
    item->size = range.end - range.begin;
    closed_bytes_expect_behind(range);
    item->generation = closed_bytes_generation(range.begin);
}

struct item *item_create(struct pool *pool, struct range range, const struct stack *stack)
{
    /* A shorter one may be the first that is cut from a live one. */
    struct item *item = item_find(pool, range.begin);
    if (item && item_is_live(item) && (item->size <= range.end - range.begin || !item_has_memory(item)))
        item_retire(item, stack);
    if (item && !item_is_live(item))
        forget(item);
    if (!(item = take_spare(&spare_items, sizeof *item)))
        return NULL;
    *item = (struct item){.key = {.owner = pool, .address = range.begin},
                          .number = fetch_add(&made_count, 1) + 1,
                          .status = {.state = STATE_LIVE,
                                     .allocator = pool == &pool_of_blocks ? BY_MALLOCLIKE : BY_MEMPOOL,
                                     .allocating_stack = stack->id}};
    chain(&item->key);
    list_add(&pool->live, item);
    count_live(1, 0);
    set_range(item, range);
    return item;
}

void item_move(struct item *item, struct range range)
{
    change_address(&item->key, range.begin);
    set_range(item, range);
    changes++;
}

void item_retire(struct item *item, const struct stack *stack)
{
    if (returned.count == MOST_RETURNED)
        forget(returned.oldest);
    list_remove(&item->key.owner->live, item);
    count_live(-1, -(int64_t)item->size);
    item->status.state = STATE_FREED;
    item->status.freeing_stack = stack->id;
    list_add(&returned, item);
}

bool item_has_memory(const struct item *item)
{
    return item->generation == closed_bytes_generation(item->key.address);
}

struct packet item_as_packet(const struct item *item)
{
    static struct slab no_slab;
    struct range range = item_range(item);
    return (struct packet){.slab = &no_slab,
                           .seen = {{.number = item->number}, item->status},
                           .start = range.begin,
                           .size = item->size,
                           .guarded = {range.begin - item->red_zone, range.end + item->red_zone}};
}

void items_visit_live(void (*visit)(struct item *item, void *context), void *context)
{
    for (const struct pool *pool = newest_pool; pool; pool = pool->previous)
        for (struct item *item = pool->live.oldest; item; item = item->newer)
            visit(item, context);
}

const struct item_list *items_returned(void)
{
    return &returned;
}

struct search {
    uintptr_t address;
    const struct item *best;
    size_t distance;
};

/* Of two that hold the address, the newer one is the inner one. */
static void consider(struct item *item, void *context)
{
    struct search *search = context;
    struct range range = item_range(item);
    size_t distance = search->address < range.begin ? 2 * (range.begin - search->address)
                      : search->address < range.end ? 0
                                                    : 2 * (search->address - range.end) + 1;
    size_t reach = item_is_live(item) ? larger(item->red_zone, FARTHEST_NEIGHBOUR) : item->red_zone;
    if (distance > 2 * reach || !item_has_memory(item))
        return;
    /* A live one that holds a closed byte is an arena, or has closed that byte itself. */
    if (!distance && item_is_live(item))
        distance = SIZE_MAX;
    if (!search->best || distance < search->distance ||
        (distance == search->distance && item->number > search->best->number))
        *search = (struct search){search->address, item, distance};
}

const struct item *item_near(uintptr_t address)
{
    /* For a fault that repeats in a loop. The address is kept inverted, as the leak scan reads this. */
    static struct {
        uintptr_t inverted_address;
        uint64_t changes;
        const struct item *item;
    } last;
    if (last.inverted_address == ~address && last.changes == changes)
        return last.item;
    struct search search = {.address = address};
    items_visit_live(consider, &search);
    for (struct item *item = returned.newest; item; item = item->older)
        consider(item, &search);
    last = (__typeof__(last)){~address, changes, search.best};
    return search.best;
}

bool items_are_live(void)
{
    return load_relaxed(&live_count);
}

void items_add_to(struct totals *totals)
{
    uint64_t made = load_relaxed(&made_count), live = load_relaxed(&live_count);
    totals->mallocs += made;
    totals->frees += made - live;
    totals->packets += live;
    totals->bytes += load_relaxed(&live_bytes);
}
