#include "track/leaks/marks.h"

#include "base/containers/ranges.h"
#include "base/system/sys.h"
#include "heap/pattern.h"
#include "heap/span.h"
#include "track/leaks/interior.h"
#include "track/leaks/item_marks.h"

#include <fcntl.h>

#define SPARSE_FROM (256 * KIB)

/* Packets wait in a short queue between being fetched and being searched. */
enum { LOOKAHEAD = 8 };

static size_t memory_size(const struct marks *marks)
{
    return (marks->slot_count + 1) * (sizeof(uintptr_t) + 1);
}

struct range marks_own_memory(const struct marks *marks)
{
    return (struct range){(uintptr_t)marks->pending, (uintptr_t)marks->pending + memory_size(marks)};
}

static NOINLINE bool holds_for_memcheck(const struct marks *marks, struct slab *slab, size_t index,
                                        uintptr_t address)
{
    struct packet packet = packet_in(slab, index);
    enum hold hold = interior_hold(marks->memcheck_map, &packet, address);
    if (hold != HOLDS_POSSIBLY || marks->new_mark != REACHED)
        return hold != HOLDS_NOT;
    *mark_of(marks, slab, index) = INTERIOR;
    return false;
}

/* Any address in a slot counts, so interior pointers and pointers just past the end keep a packet. */
static ALWAYS_INLINE void follow_pointer(struct marks *marks, struct range heap, uintptr_t address)
{
    struct slab *slab = range_holds(heap, address) ? slab_at(address) : NULL;
    if (!slab || address - slab->first_slot >= slab->extent)
        return;
    size_t index = slab_index(slab, address - slab->first_slot);
    uint8_t *mark = mark_of(marks, slab, index);
    if (index >= slab->used_count || *mark < UNREACHED || *mark == INDIRECT || mark == marks->leader ||
        (unlikely(marks->memcheck_map) && !holds_for_memcheck(marks, slab, index, address)))
        return;
    /* The leader of an earlier group of lost packets has been searched already. */
    if (*mark != DIRECT) {
        marks->pending[marks->pending_count++] = slab_slot(slab, index);
        marks->unreached_count--;
    }
    *mark = marks->new_mark;
}

static ALWAYS_INLINE uintptr_t unaligned_word_at(uintptr_t address)
{
    typedef uintptr_t __attribute__((aligned(1), may_alias)) unaligned_word;
    return *(const unaligned_word *)address;
}

/* All addresses of the heap mostly agree in their top byte. That rules out seven offsets with one load. */
static ALWAYS_INLINE bool may_start_within(struct range heap, uintptr_t word)
{
    enum { TOP = ADDRESS_BITS / 8 - 1 };
    const uintptr_t ones = UINTPTR_MAX / 0xff >> 8;
    uintptr_t top = heap.begin >> 8 * TOP;
    uintptr_t differences = unaligned_word_at(word + 1 + TOP) ^ top * ones;
    return top != heap.end >> 8 * TOP || (differences - ones) & ~differences & ones << 7;
}

/* Other data looks like such a pointer more easily, so only a packet's very start counts. */
static NOINLINE void search_unaligned(struct marks *marks, struct range range)
{
    const struct range heap = marks->heap;
    for (uintptr_t word = range.begin; word + sizeof word < range.end; word += sizeof word) {
        if (word + 2 * sizeof word <= range.end && !may_start_within(heap, word))
            continue;
        for (uintptr_t at = word + 1; at < word + sizeof word && at + sizeof word <= range.end; at++) {
            uintptr_t address = unaligned_word_at(at);
            struct packet packet;
            if (range_holds(heap, address) && packet_at(address, &packet) && packet.start == address)
                follow_pointer(marks, heap, address);
        }
    }
}

static void search_for_items_too(struct marks *marks, struct range range)
{
    for (uintptr_t word = range.begin; word + sizeof word <= range.end; word += sizeof word) {
        follow_pointer(marks, marks->heap, WORD_AT(word) & ADDRESS_MASK);
        item_marks_follow(marks, WORD_AT(word) & ADDRESS_MASK);
    }
    if (marks->searches_unaligned)
        search_unaligned(marks, range);
}

static NOINLINE void search_around_items(struct marks *marks, struct range range)
{
    for (struct range gap; item_marks_take_gap(marks, &range, &gap);)
        search_for_items_too(marks, gap);
}

/* Words are counted from the start of the range. */
static ALWAYS_INLINE void search_words(struct marks *marks, struct range range)
{
    if (unlikely(marks->items.count)) {
        search_around_items(marks, range);
        return;
    }
    const struct range heap = marks->heap;
    for (uintptr_t word = range.begin; word + sizeof word <= range.end; word += sizeof word)
        follow_pointer(marks, heap, WORD_AT(word) & ADDRESS_MASK);
    if (unlikely(marks->searches_unaligned))
        search_unaligned(marks, range);
}

static void search_range(struct range range, void *marks)
{
    search_words(marks, range);
}

/* A page that the program has protected may hold its only pointer to a packet. The kernel reads it for us. */
static NOINLINE void search_protected(struct marks *marks, struct range range)
{
    uintptr_t words[128];
    if (marks->memory_file < 0)
        marks->memory_file = sys_open("/proc/thread-self/mem", O_RDONLY);
    for (uintptr_t at = round_up(range.begin, sizeof *words); at < range.end; at += sizeof words) {
        long got =
            sys_call(SYS_pread64, marks->memory_file, words, smaller(sizeof words, range.end - at), at);
        if (got <= 0)
            return;
        search_words(marks, (struct range){(uintptr_t)words, (uintptr_t)words + got});
    }
}

static void search_with_care(struct marks *marks, struct range range)
{
    if (range.begin % sizeof(uintptr_t) && range_is_readable(range)) {
        search_words(marks, range); /* a packet that has given up its alignment */
        return;
    }
    if (range.end - range.begin >= SPARSE_FROM) {
        touched_pages_visit(&marks->packet_pages, range, search_range, marks);
        return;
    }
    bool is_readable = range_is_readable(range);
    for (struct range page = {range.begin, 0}; page.begin < range.end; page.begin = page.end) {
        page.end = smaller(round_up(page.begin + 1, page_size()), range.end);
        (is_readable || range_is_readable(page) ? search_words : search_protected)(marks, page);
    }
}

void marks_search_packet(struct marks *marks, uintptr_t slot)
{
    struct slab *slab = slab_at(slot);
    size_t index = slab_index(slab, slot - slab->first_slot);
    struct record record = record_read(&slab->records[index]);
    struct range contents = {slot + slab->lead,
                             slot + slab->lead + slab->size_base + record.identity.size_above_base};
    if (unlikely(record.status.state != STATE_LIVE)) {
        contents = (struct range){slot, layout_is_paged(slab->layout) ? slot : slot + slab->stride};
    } else if (unlikely(slab->layout >= LAYOUT_PAGE_HIGH)) {
        struct packet packet = packet_as(slab, index, record);
        contents = (struct range){packet.start, packet_end(&packet)};
    }
    if (likely(slab->is_all_readable))
        search_words(marks, contents);
    else
        search_with_care(marks, contents);
}

static void search_pending_packets(struct marks *marks)
{
    uintptr_t queue[LOOKAHEAD];
    for (size_t oldest = 0, newest = 0; marks->pending_count || oldest != newest;) {
        while (marks->pending_count && newest - oldest < LOOKAHEAD) {
            uintptr_t slot = queue[newest++ % LOOKAHEAD] = marks->pending[--marks->pending_count];
            const struct slab *slab = slab_at(slot);
            __builtin_prefetch((const void *)(slot + slab->lead));
            __builtin_prefetch(&slab->records[slab_index(slab, slot - slab->first_slot)]);
        }
        marks_search_packet(marks, queue[oldest++ % LOOKAHEAD]);
    }
}

void marks_search_pending(struct marks *marks)
{
    for (search_pending_packets(marks); marks->pending_item; search_pending_packets(marks)) {
        struct range range = item_range(marks->pending_item);
        marks->pending_item = marks->pending_item->next_pending;
        search_for_items_too(marks, (struct range){round_up(range.begin, sizeof(uintptr_t)), range.end});
    }
}

void marks_follow(struct range range, void *context)
{
    struct marks *marks = context;
    if (marks->unreached_count) {
        search_words(marks, (struct range){round_up(range.begin, sizeof(uintptr_t)), range.end});
        marks_search_pending(marks);
    }
}

void marks_follow_word(struct marks *marks, uintptr_t word)
{
    marks_follow((struct range){(uintptr_t)&word, (uintptr_t)(&word + 1)}, marks);
}

void marks_follow_touched(struct range range, void *context)
{
    struct marks *marks = context;
    if (marks->unreached_count)
        touched_pages_visit(&marks->root_pages, range, marks_follow, marks);
}

static bool number_slots(struct slab *slab, void *context)
{
    struct marks *marks = context;
    slab->first_mark = marks->slot_count;
    marks->slot_count += slab->used_count;
    slab->is_all_readable =
        slab->layout == LAYOUT_SMALL &&
        range_is_readable((struct range){slab->first_slot, slab_slot(slab, slab->used_count)});
    marks->heap = (struct range){smaller(marks->heap.begin, slab->memory.begin),
                                 larger(marks->heap.end, slab->memory.end)};
    return true;
}

struct first_marks {
    struct marks *marks;
    root_test *is_root;
    const void *context;
};

static bool mark_slots(struct slab *slab, void *context)
{
    const struct first_marks *first = context;
    struct marks *marks = first->marks;
    for (size_t i = 0; i < slab->used_count; i++) {
        struct record record = record_read(&slab->records[i]);
        bool is_live = record.status.state == STATE_LIVE;
        /* A slot that a stopped thread is changing may hold the only pointers to other packets. */
        if (record.status.state == STATE_BUSY ||
            (is_live && first->is_root && first->is_root(&record, first->context))) {
            *mark_of(marks, slab, i) = REACHED;
            marks->pending[marks->pending_count++] = slab_slot(slab, i);
        } else if (is_live) {
            *mark_of(marks, slab, i) = UNREACHED;
            marks->unreached_count++;
        }
    }
    return true;
}

bool marks_begin(struct marks *marks, const struct memory_map *memcheck_map, root_test *is_root,
                 const void *context)
{
    *marks = (struct marks){
        .heap = {UINTPTR_MAX, 0}, .new_mark = REACHED, .memory_file = -1, .memcheck_map = memcheck_map};
    slabs_visit(number_slots, marks);
    marks->pending = mapping_create(memory_size(marks));
    if (!marks->pending)
        return false;
    marks->of_slot = (uint8_t *)(marks->pending + marks->slot_count + 1);
    touched_pages_open(&marks->root_pages);
    touched_pages_open(&marks->packet_pages);
    slabs_visit(mark_slots, &(struct first_marks){marks, is_root, context});
    if (!item_marks_begin(marks)) {
        marks_end(marks);
        return false;
    }
    item_marks_set_holders(marks, REACHED);
    marks_search_pending(marks);
    item_marks_follow_closed(marks);
    return true;
}

void marks_end(struct marks *marks)
{
    item_marks_end(marks);
    touched_pages_close(&marks->root_pages);
    touched_pages_close(&marks->packet_pages);
    if (marks->memory_file >= 0)
        sys_close(marks->memory_file);
    mapping_destroy(marks->pending, memory_size(marks));
}

static bool search_reached(struct slab *slab, void *context)
{
    struct marks *marks = context;
    for (size_t i = 0; i < slab->used_count; i++)
        if (*mark_of(marks, slab, i) == REACHED)
            marks_search_packet(marks, slab_slot(slab, i));
    marks_search_pending(marks);
    return marks->unreached_count;
}

void marks_follow_unaligned(struct marks *marks)
{
    marks->searches_unaligned = true;
    item_marks_search_reached(marks);
    marks_search_pending(marks);
    slabs_visit(search_reached, marks);
}
