#include "track/leaks/item_marks.h"

#include "base/containers/ranges.h"
#include "base/containers/sort.h"
#include "track/closed/closed_bytes.h"
#include "track/leaks/interior.h"

static void add_item(struct item *item, void *context)
{
    struct marks *marks = context;
    if (item_has_memory(item))
        array_push(&marks->items, item); /* NOLINT(bugprone-sizeof-expression): it is an array of pointers */
}

static bool comes_before(const void *first, const void *second)
{
    const struct item *a = *(struct item *const *)first;
    const struct item *b = *(struct item *const *)second;
    if (a->key.address != b->key.address)
        return a->key.address < b->key.address;
    return a->size != b->size ? a->size > b->size : a->number < b->number;
}

/* `known` spares most items the system call. */
static bool is_readable(struct range range, struct range *known)
{
    if (range_holds(*known, range.begin) && range.end <= known->end)
        return true;
    if (!range_is_readable(range))
        return false;
    *known = page_of(range.end - (range.begin < range.end));
    return true;
}

bool item_marks_begin(struct marks *marks)
{
    items_visit_live(add_item, marks);
    struct item **items = marks->items.items;
    sort_items((void *)items, marks->items.count, sizeof(struct item *), comes_before);
    size_t kept = 0;
    struct range known = {0};
    for (size_t i = 0; i < marks->items.count; i++) {
        struct range range = item_range(items[i]);
        bool holds_another = i + 1 < marks->items.count && items[i + 1]->key.address < range.end;
        items[i]->mark = UNREACHED;
        if (!holds_another && is_readable(range, &known))
            items[kept++] = items[i];
    }
    marks->items.count = kept;
    marks->unreached_count += kept;
    return !marks->items.cut;
}

void item_marks_end(struct marks *marks)
{
    array_release(&marks->items); /* NOLINT(bugprone-sizeof-expression): as above */
}

/* How many begin at or before the address. */
static size_t count_up_to(const struct marks *marks, uintptr_t address)
{
    size_t begun = 0;
    for (size_t end = marks->items.count; begun < end;) {
        size_t middle = (begun + end) / 2;
        if (marks->items.items[middle]->key.address <= address)
            begun = middle + 1;
        else
            end = middle;
    }
    return begun;
}

bool item_marks_take_gap(const struct marks *marks, struct range *rest, struct range *gap)
{
    if (rest->begin >= rest->end)
        return false;
    size_t next = count_up_to(marks, rest->begin);
    uintptr_t covered = next ? item_range(marks->items.items[next - 1]).end : 0;
    gap->begin = covered > rest->begin ? round_up(covered, sizeof(uintptr_t)) : rest->begin;
    gap->end =
        next < marks->items.count ? smaller(marks->items.items[next]->key.address, rest->end) : rest->end;
    rest->begin = gap->end;
    return true;
}

void item_marks_add_pending(struct marks *marks, struct item *item)
{
    item->next_pending = marks->pending_item;
    marks->pending_item = item;
}

void item_marks_search_reached(struct marks *marks)
{
    for (size_t i = 0; i < marks->items.count; i++)
        if (marks->items.items[i]->mark == REACHED)
            item_marks_add_pending(marks, marks->items.items[i]);
}

void item_marks_set_holders(struct marks *marks, enum mark mark)
{
    struct packet packet;
    for (size_t i = 0; i < marks->items.count; i++) {
        if (!packet_at(marks->items.items[i]->key.address, &packet))
            continue;
        uint8_t *found = mark_of(marks, packet.slab, packet.record - packet.slab->records);
        if (*found == UNREACHED) {
            marks->pending[marks->pending_count++] = packet.slot;
            marks->unreached_count--;
        }
        *found = mark;
    }
}

void item_marks_follow(struct marks *marks, uintptr_t address)
{
    size_t begun = address < marks->items.items[0]->key.address ? 0 : count_up_to(marks, address);
    struct item *item = begun ? marks->items.items[begun - 1] : NULL;
    if (!item || address > item_range(item).end || item->mark < UNREACHED || item->mark == INDIRECT ||
        &item->mark == marks->leader)
        return;
    struct packet packet = item_as_packet(item);
    enum hold hold =
        marks->memcheck_map ? interior_hold(marks->memcheck_map, &packet, address) : HOLDS_SURELY;
    if (hold == HOLDS_POSSIBLY && marks->new_mark == REACHED) {
        item->mark = INTERIOR;
    } else if (hold != HOLDS_NOT) {
        if (item->mark != DIRECT) {
            item_marks_add_pending(marks, item);
            marks->unreached_count--;
        }
        item->mark = marks->new_mark;
    }
}

struct closed_search {
    struct marks *marks;
    struct ranges returned;
    uintptr_t to_data;
};

static void follow_data(struct range range, void *context)
{
    const struct closed_search *search = context;
    marks_follow((struct range){range.begin + search->to_data, range.end + search->to_data}, search->marks);
}

/* What a returned item still points to is lost. But a free list in it may be all that leads to more memory
 * of the pool's. */
static void follow_run(struct range run, uintptr_t data, void *context)
{
    struct closed_search *search = context;
    search->to_data = data - run.begin;
    ranges_visit_outside(&search->returned, run, follow_data, search);
    for (uintptr_t at = run.begin; at < run.end && search->returned.count; at += sizeof at) {
        struct packet packet;
        if (packet_at(WORD_AT(at + search->to_data), &packet) && packet.seen.status.has_closed_bytes)
            marks_follow_word(search->marks, packet.start);
    }
}

void item_marks_follow_closed(struct marks *marks)
{
    if (!closed_bytes_exist)
        return;
    struct closed_search search = {.marks = marks};
    for (const struct item *item = items_returned()->oldest; item; item = item->newer)
        if (item_has_memory(item))
            ranges_add(&search.returned, item_range(item));
    ranges_sort(&search.returned);
    closed_bytes_visit(follow_run, &search);
    array_release(&search.returned);
}
