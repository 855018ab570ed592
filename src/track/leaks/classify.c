#include "track/leaks/classify.h"

#include "heap/span.h"
#include "track/leaks/item_marks.h"

/* Each packet or item that is still marked `from` becomes `leader`, and what only it leads to `follower`. So
 * one member of a lost cycle is direct. */
struct gathering {
    struct marks *marks;
    enum mark from, leader, follower;
};

static bool make_leader(const struct gathering *gathering, uint8_t *mark)
{
    if (*mark != gathering->from)
        return false;
    *mark = gathering->leader;
    gathering->marks->leader = mark;
    gathering->marks->unreached_count--;
    return true;
}

static bool gather_in_slab(struct slab *slab, void *context)
{
    const struct gathering *gathering = context;
    struct marks *marks = gathering->marks;
    for (size_t i = 0; i < slab->used_count && marks->unreached_count; i++) {
        if (make_leader(gathering, mark_of(marks, slab, i))) {
            marks_search_packet(marks, slab_slot(slab, i));
            marks_search_pending(marks);
        }
    }
    return marks->unreached_count;
}

static void gather(struct gathering gathering)
{
    struct marks *marks = gathering.marks;
    marks->new_mark = gathering.follower;
    slabs_visit(gather_in_slab, &gathering);
    for (size_t i = 0; i < marks->items.count; i++) {
        struct item *item = marks->items.items[i];
        if (make_leader(&gathering, &item->mark)) {
            item_marks_add_pending(marks, item);
            marks_search_pending(marks);
        }
    }
}

static enum leak_class class_of(enum mark mark)
{
    return mark == REACHED    ? LEAK_REACHABLE
           : mark == POSSIBLE ? LEAK_POSSIBLE
           : mark == DIRECT   ? LEAK_DIRECT
                              : LEAK_INDIRECT;
}

struct visiting {
    const struct marks *marks;
    enum mark least;
    class_visitor *visit;
    void *context;
};

static bool visit_slab(struct slab *slab, void *context)
{
    const struct visiting *visiting = context;
    for (size_t i = 0; i < slab->used_count; i++) {
        enum mark mark = *mark_of(visiting->marks, slab, i);
        if (mark < visiting->least)
            continue;
        struct packet packet = packet_in(slab, i);
        if (packet_is_live(&packet))
            visiting->visit(&packet, class_of(mark), visiting->context);
    }
    return true;
}

void classify_packets(struct marks *marks, bool with_reachable, class_visitor *visit, void *context)
{
    if (!marks->unreached_count && !with_reachable)
        return;
    if (marks->memcheck_map)
        gather((struct gathering){marks, .from = INTERIOR, .leader = POSSIBLE, .follower = POSSIBLE});
    gather((struct gathering){marks, .from = UNREACHED, .leader = DIRECT, .follower = INDIRECT});
    item_marks_set_holders(marks, NO_PACKET);
    enum mark least = with_reachable ? REACHED : POSSIBLE;
    slabs_visit(visit_slab, &(struct visiting){marks, least, visit, context});
    for (size_t i = 0; i < marks->items.count; i++) {
        const struct item *item = marks->items.items[i];
        struct packet packet = item_as_packet(item);
        if (item->mark >= least)
            visit(&packet, class_of(item->mark), context);
    }
}
