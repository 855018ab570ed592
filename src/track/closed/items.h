/* The pools that the program has described, and their items, live or lately returned. All of this needs
 * LOCK_HIDDEN, and lies in metadata, where the leak scan finds no pointer. */
#pragma once

#include "base/containers/array.h"
#include "heap/packet.h"
#include "report/summary.h"

/* What the table finds a pool or an item by. */
struct table_key {
    struct table_key *next;
    struct pool *owner; /* NULL for a pool */
    uintptr_t address;
};

struct item_list {
    struct item *oldest, *newest;
    size_t count;
};

struct pool {
    struct table_key key;
    struct item_list live;
    struct pool *previous, *next;
    size_t red_zone;
    bool is_zeroed;
    bool frees_blocks_within; /* an item takes the MALLOCLIKE blocks in it along */
};

struct item {
    struct table_key key;
    struct item *older, *newer;
    size_t size, red_zone;
    uint64_t number;
    uint64_t generation; /* of its memory */
    union status status;
    struct item *next_pending; /* this and the next are the leak scan's */
    uint8_t mark;
};

/* That of all MALLOCLIKE blocks. */
extern INTERNAL struct pool pool_of_blocks;

/* Those that make something return NULL when out of memory. */
struct pool *pool_find(uintptr_t anchor);
struct pool *pool_create(uintptr_t anchor);
void pool_move(struct pool *pool, uintptr_t anchor);
void pool_discard(struct pool *pool); /* which has no live items */

/* The newest live one at this address, or else one that was returned. */
struct item *item_find(const struct pool *pool, uintptr_t address);
struct item *item_create(struct pool *pool, struct range range, const struct stack *stack);
void item_move(struct item *item, struct range range);
void item_retire(struct item *item, const struct stack *stack);

static inline struct range item_range(const struct item *item)
{
    return (struct range){item->key.address, item->key.address + item->size};
}

static inline bool item_is_live(const struct item *item)
{
    return item->status.state == STATE_LIVE;
}

/* False once the memory that it lay in has been freed or unmapped. */
bool item_has_memory(const struct item *item);

/* As reports take it. */
struct packet item_as_packet(const struct item *item);

/* The item that an access to this closed byte was meant for, or NULL. */
const struct item *item_near(uintptr_t address);

void items_visit_live(void (*visit)(struct item *item, void *context), void *context);
const struct item_list *items_returned(void);

/* These two need no lock. */
bool items_are_live(void);
void items_add_to(struct totals *totals);
