#include "track/requests/pools.h"

#include "base/system/lock.h"
#include "report/gaps.h"
#include "track/closed/closable_memory.h"
#include "track/closed/closed_bytes.h"
#include "track/closed/items.h"
#include "track/faults/fault.h"
#include "track/requests/definedness.h"

enum { MEMPOOL_AUTO_FREE = 1 };

/* What a request comes to. A fault is raised once the lock is released. */
struct outcome {
    const struct stack *stack;
    uintptr_t result;
    struct range zeroed; /* as the program says, of a new item */
    bool is_fault;
    struct finding finding;
};

/* Once a pool or an item could not be kept, it is no fault to name an unknown one. */
static bool has_run_out;

/* With no `why`, it is a double free. */
static void note_fault(struct outcome *outcome, uintptr_t address, const struct item *item, const char *why)
{
    outcome->is_fault = !has_run_out;
    outcome->finding = (struct finding){.kind = why ? FOUND_INVALID_FREE : FOUND_DOUBLE_FREE,
                                        .exact = true,
                                        .address = address,
                                        .detail = why};
    if (item)
        outcome->finding.damage.packet = item_as_packet(item);
}

static struct item *live_item(const struct pool *pool, uintptr_t address, struct outcome *outcome)
{
    struct item *item = item_find(pool, address);
    if (!item)
        note_fault(outcome, address, item_near(address), "no live item of the pool begins at this address");
    else if (!item_is_live(item))
        note_fault(outcome, address, item, NULL);
    return item && item_is_live(item) ? item : NULL;
}

/* A pool may claim red zones for an item that fills a packet or a mapping. They end where that does. */
static void close_red_zones(struct range range, size_t red_zone)
{
    if (!red_zone)
        return;
    struct range own = {round_down(range.begin, page_size()), round_up(range.end, page_size())};
    live_record_at(range.begin, &own);
    closed_bytes_close(
        (struct range){larger(range.begin - smaller(red_zone, range.begin), own.begin), range.begin});
    closed_bytes_close((struct range){range.end, smaller(requested_range(range.end, red_zone).end, own.end)});
}

static void hand_out(struct pool *pool, struct range range, size_t red_zone, bool is_zeroed,
                     struct outcome *outcome)
{
    if (is_zeroed)
        outcome->zeroed = range;
    closed_bytes_open(range);
    definedness_revoke(range);
    close_red_zones(range, red_zone);
    struct item *item = item_create(pool, range, outcome->stack);
    has_run_out |= !item;
    if (item)
        item->red_zone = red_zone;
}

static void take_back(struct item *item, size_t red_zone, const struct outcome *outcome)
{
    if (item_has_memory(item)) {
        closed_bytes_close(item_range(item));
        close_red_zones(item_range(item), red_zone);
    }
    item_retire(item, outcome->stack);
}

static void take_back_from_pool(const struct pool *pool, struct item *item, const struct outcome *outcome)
{
    struct range range = item_range(item);
    struct item *block = pool->frees_blocks_within ? pool_of_blocks.live.oldest : NULL;
    for (struct item *next; block; block = next) {
        next = block->newer;
        if (item_range(block).begin >= range.begin && item_range(block).end <= range.end)
            take_back(block, 0, outcome);
    }
    take_back(item, pool->red_zone, outcome);
}

/* Valgrind lets a packet be resized so too. */
static void resize_block(uintptr_t address, size_t old_size, size_t size, size_t red_zone,
                         struct outcome *outcome)
{
    struct packet packet;
    struct item *item = item_find(&pool_of_blocks, address);
    bool is_packet = (!item || !item_is_live(item)) && packet_at(address, &packet) &&
                     packet.start == address && packet_is_live(&packet);
    if (!is_packet && !(item = live_item(&pool_of_blocks, address, outcome)))
        return;
    if (!is_packet && (item->size != old_size || !size)) {
        note_fault(outcome, address, item,
                   size ? "the item has another size than the old one given" : "the new size is 0");
        return;
    }
    struct range old = requested_range(address, old_size), new = requested_range(address, size);
    closed_bytes_open((struct range){smaller(old.end, new.end), new.end});
    closed_bytes_close((struct range){new.end, old.end});
    close_red_zones(new, red_zone);
    if (!is_packet)
        item_move(item, new);
}

static void create_pool(uintptr_t anchor, size_t red_zone, bool is_zeroed, uintptr_t flags,
                        const struct outcome *outcome)
{
    /* Its memory has been used again, without the old pool being destroyed. */
    struct pool *pool = pool_find(anchor);
    while (pool && pool->live.oldest)
        item_retire(pool->live.oldest, outcome->stack);
    if (!pool && !(pool = pool_create(anchor))) {
        has_run_out = true;
        return;
    }
    pool->red_zone = red_zone;
    pool->is_zeroed = is_zeroed;
    pool->frees_blocks_within = flags & MEMPOOL_AUTO_FREE;
}

static void trim(const struct pool *pool, struct range kept, const struct outcome *outcome)
{
    for (struct item *item = pool->live.oldest, *next; item; item = next) {
        next = item->newer;
        struct range range = item_range(item);
        struct range left = {larger(range.begin, kept.begin), smaller(range.end, kept.end)};
        if (item->size ? left.begin >= left.end : !range_holds(kept, range.begin)) {
            take_back(item, pool->red_zone, outcome);
        } else if (item_has_memory(item)) {
            closed_bytes_close((struct range){range.begin, left.begin});
            closed_bytes_close((struct range){left.end, range.end});
            item_move(item, left);
        }
    }
}

static void act_on_pool(struct pool *pool, enum request_code code, const uintptr_t *given,
                        struct outcome *outcome)
{
    struct item *item = code == REQUEST_MEMPOOL_FREE || code == REQUEST_MEMPOOL_CHANGE
                            ? live_item(pool, given[0], outcome)
                            : NULL;
    if (code == REQUEST_MEMPOOL_ALLOC) {
        hand_out(pool, requested_range(given[0], given[1]), pool->red_zone, pool->is_zeroed, outcome);
    } else if (code == REQUEST_MEMPOOL_FREE && item) {
        take_back_from_pool(pool, item, outcome);
    } else if (code == REQUEST_MEMPOOL_CHANGE && item) {
        item_move(item, requested_range(given[1], given[2]));
    } else if (code == REQUEST_MEMPOOL_TRIM) {
        trim(pool, requested_range(given[0], given[1]), outcome);
    } else if (code == REQUEST_MOVE_MEMPOOL) {
        pool_move(pool, given[0]);
    } else if (code == REQUEST_DESTROY_MEMPOOL) {
        while (pool->live.oldest)
            take_back(pool->live.oldest, pool->red_zone, outcome);
        pool_discard(pool);
    }
}

static void act(enum request_code code, const uintptr_t *given, struct outcome *outcome)
{
    if (code == REQUEST_MALLOCLIKE_BLOCK) {
        if (given[0])
            hand_out(&pool_of_blocks, requested_range(given[0], given[1]), given[2], given[3], outcome);
    } else if (code == REQUEST_FREELIKE_BLOCK) {
        struct item *item = given[0] ? live_item(&pool_of_blocks, given[0], outcome) : NULL;
        if (item)
            take_back(item, given[1], outcome);
    } else if (code == REQUEST_RESIZEINPLACE_BLOCK) {
        resize_block(given[0], given[1], given[2], given[3], outcome);
    } else if (code == REQUEST_CREATE_MEMPOOL) {
        create_pool(given[0], given[1], given[2], given[3], outcome);
    } else if (code == REQUEST_MEMPOOL_EXISTS) {
        outcome->result = pool_find(given[0]) != NULL;
    } else if (pool_find(given[0])) {
        act_on_pool(pool_find(given[0]), code, given + 1, outcome);
    } else {
        note_fault(outcome, given[0], NULL, NO_SUCH_POOL);
    }
}

uintptr_t pools_answer(const struct client_request *request, struct call *call)
{
    static const char names[][32] = {
        "VALGRIND_MALLOCLIKE_BLOCK", "VALGRIND_FREELIKE_BLOCK",     "VALGRIND_CREATE_MEMPOOL",
        "VALGRIND_DESTROY_MEMPOOL",  "VALGRIND_MEMPOOL_ALLOC",      "VALGRIND_MEMPOOL_FREE",
        "VALGRIND_MEMPOOL_TRIM",     "VALGRIND_MOVE_MEMPOOL",       "VALGRIND_MEMPOOL_CHANGE",
        "VALGRIND_MEMPOOL_EXISTS",   "VALGRIND_RESIZEINPLACE_BLOCK"};
    call->name = names[request->code - REQUEST_MALLOCLIKE_BLOCK];
    struct outcome outcome = {.stack = call_stack(call)};
    lock_take(LOCK_HIDDEN);
    bool had_run_out = has_run_out;
    act(request->code, request->arguments, &outcome);
    bool runs_out = has_run_out && !had_run_out;
    lock_release(LOCK_HIDDEN);
    if (outcome.zeroed.end)
        definedness_declare(outcome.zeroed, call);
    if (runs_out)
        gap_report("pools", "the items of a pool, as there is no memory for their records");
    if (outcome.is_fault)
        fault_raise(&outcome.finding, call);
    return outcome.result;
}

void pools_describe_access(struct finding *finding, uintptr_t closed_byte, const struct call *call)
{
    struct packet *packet = &finding->damage.packet;
    lock_take(LOCK_HIDDEN);
    const struct item *item = item_near(closed_byte);
    if (item)
        *packet = item_as_packet(item);
    lock_release(LOCK_HIDDEN);
    if (!item && !packet_at(closed_byte, packet))
        *packet = (struct packet){0};
    finding->kind = packet_is_freed(packet) ? FOUND_USE_AFTER_FREE : FOUND_OUT_OF_BOUNDS;
    if (!item || (packet_is_live(packet) && closed_byte - packet->start < packet->size))
        finding->detail = "the program has declared these bytes inaccessible";
    else if (!call->name && finding->access == ACCESS_WRITE && packet_is_live(packet))
        finding->kind = closed_byte < packet->start ? FOUND_LOW_GUARD : FOUND_HIGH_GUARD;
}
