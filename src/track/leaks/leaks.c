#include "track/leaks/leaks.h"

#include "base/options/options.h"
#include "base/system/lock.h"
#include "base/system/sys.h"
#include "report/delivery.h"
#include "report/log.h"
#include "report/names.h"
#include "report/suppress/suppression.h"
#include "track/counts/counters.h"
#include "track/counts/stack_groups.h"
#include "track/counts/tags.h"
#include "track/leaks/roots.h"
#include "track/packets/numbers.h"

static struct suppression *suppressions;
static uint64_t excused_up_to;

struct scan {
    enum leak_occasion occasion;
    struct own_roots own;
    uint8_t *is_suppressed; /* for each stack id, once a direct leak has been */
    size_t stack_count;
    bool is_certain;
    const char *problem;
    struct stack_groups found[LEAK_CLASSES];
};

bool leaks_load_suppressions(struct text *problem)
{
    return !options.suppressions || suppressions_load(options.suppressions, &suppressions, problem);
}

void leaks_excuse_existing_packets(void)
{
    excused_up_to = numbers_divide();
}

static bool is_root(const struct record *record, const void *context)
{
    const struct scan *scan = context;
    size_t stack = record->status.allocating_stack;
    return record->identity.number <= excused_up_to ||
           (stack < scan->stack_count && scan->is_suppressed[stack]);
}

static void count(const struct packet *packet, enum leak_class leak, void *context)
{
    struct scan *scan = context;
    size_t stack = packet->seen.status.allocating_stack;
    if (stack >= scan->stack_count || !scan->is_suppressed[stack])
        stack_groups_add(&scan->found[scan->is_certain || leak == LEAK_REACHABLE ? leak : LEAK_POSSIBLE],
                         packet);
}

/* False if the mappings could not be listed, and `guess` was not given. */
static bool scan_stopped_world(struct scan *scan, struct memory_map *guess)
{
    uint64_t mask = sys_signal_mask(SIG_BLOCK, UINT64_MAX);
    lock_take(LOCK_HEAP);
    struct world world = world_stop();
    struct memory_map read = {0};
    struct memory_map *map = guess ? guess : memory_map_read(&read) ? &read : NULL;
    struct marks marks;
    if (map &&
        marks_begin(&marks, &map->unreadable, excused_up_to || scan->stack_count ? is_root : NULL, scan)) {
        roots_follow(&marks, map, &scan->own, world);
        scan->is_certain = world.all_stopped;
        if (!guess)
            marks_classify(&marks, count, options.leaks == LEAKS_ALL, scan);
        else if (marks.unreached_count)
            scan->problem = "the process's mappings cannot be read from /proc";
        marks_end(&marks);
    } else if (map) {
        scan->problem = "there is no memory for the search";
    }
    world_resume(scan->occasion == LEAKS_AT_EXIT);
    lock_release(LOCK_HEAP);
    sys_signal_mask(SIG_SETMASK, mask);
    memory_map_release(&read);
    return map;
}

static void search(struct scan *scan)
{
    for (int leak = 0; leak < LEAK_CLASSES; leak++)
        stack_groups_release(&scan->found[leak]);
    if (scan_stopped_world(scan, NULL))
        return;
    /* Too little is known to accuse, but often enough to tell that nothing is lost. */
    struct memory_map guess = {0};
    struct range stack = call_own_stack();
    memory_map_guess(&guess, (struct range){larger((uintptr_t)scan, stack.begin), stack.end});
    scan_stopped_world(scan, &guess);
    memory_map_release(&guess);
}

static bool is_suppressed(const struct group *group, enum leak_class leak)
{
    union status status = group->oldest.seen.status;
    return suppressions_match(suppressions, leak, status.allocator, depot_stack(status.allocating_stack));
}

/* What only a suppressed leak points to is part of that leak. Returns whether to search again for that. */
static bool note_suppressed_leaders(struct scan *scan)
{
    const struct stack_groups *direct = &scan->found[LEAK_DIRECT];
    if (!suppressions || !scan->found[LEAK_INDIRECT].count)
        return false;
    for (size_t i = 0; i < direct->count; i++) {
        const struct group *group = &direct->items[i];
        if (!is_suppressed(group, LEAK_DIRECT))
            continue;
        if (!scan->is_suppressed && !(scan->is_suppressed = mapping_create(direct->stack_count)))
            return false;
        scan->stack_count = direct->stack_count;
        scan->is_suppressed[group->oldest.seen.status.allocating_stack] = true;
    }
    return scan->stack_count;
}

static struct group report_class(struct stack_groups *found, enum leak_class leak, struct text *answer)
{
    struct group total = {0};
    uint64_t allocations = counters_totals().mallocs;
    stack_groups_sort(found);
    for (size_t i = 0; i < found->count; i++) {
        const struct group *group = &found->items[i];
        if (is_suppressed(group, leak))
            continue;
        struct finding finding = {.kind = FOUND_LEAK,
                                  .exact = true,
                                  .allocations = allocations,
                                  .damage.packet = group->oldest,
                                  .tag = tag_of(&group->oldest),
                                  .leak = leak,
                                  .bytes = group->bytes,
                                  .packets = group->packets};
        finding_report(&finding, answer);
        total.bytes += group->bytes;
        total.packets += group->packets;
    }
    return total;
}

static NOINLINE struct leak_total report(struct scan *scan, struct text *answer)
{
    char space[256];
    struct text own_lines = TEXT_IN(space);
    struct text *lines = answer ? answer : &own_lines;
    struct group totals[LEAK_CLASSES];
    bool is_incomplete = false;
    for (int leak = 0; leak < LEAK_CLASSES; leak++) {
        totals[leak] = report_class(&scan->found[leak], leak, answer);
        is_incomplete |= scan->found[leak].cut;
        stack_groups_release(&scan->found[leak]);
    }
    struct leak_total lost = {totals[LEAK_DIRECT].bytes + totals[LEAK_INDIRECT].bytes,
                              totals[LEAK_DIRECT].packets + totals[LEAK_INDIRECT].packets, false};
    lost.any_reported = lost.packets || totals[LEAK_POSSIBLE].packets;
    if (scan->problem || is_incomplete) {
        text_format(lines, "the leak check is incomplete: %s\n",
                    scan->problem ? scan->problem : "memory ran out");
    } else if (lost.any_reported || totals[LEAK_REACHABLE].packets || scan->occasion == LEAKS_NOW) {
        text_add(lines, "leaked in all: ");
        name_amount(lost.bytes, lost.packets, lines);
        for (int leak = LEAK_INDIRECT; leak < LEAK_CLASSES; leak++) {
            if (!totals[leak].packets)
                continue;
            text_format(lines, leak == LEAK_INDIRECT ? ", of which %s: " : "; %s: ", leak_class_name(leak));
            name_amount(totals[leak].bytes, totals[leak].packets, lines);
        }
        text_add_char(lines, '\n');
    }
    log_lines(&own_lines);
    text_release(&own_lines);
    return lost;
}

NOINLINE struct leak_total leaks_report(enum leak_occasion occasion, const struct call *call,
                                        struct text *answer)
{
    struct scan scan = {.occasion = occasion};
    if (counters_totals().packets) {
        struct registers here;
        ARCH_CAPTURE(&here, scan.own.registers);
        roots_of_this_thread(&scan.own, &here, occasion == LEAKS_NOW ? call->caller->sp : 0);
        search(&scan);
        if (note_suppressed_leaders(&scan))
            search(&scan);
        mapping_destroy(scan.is_suppressed, scan.stack_count);
    }
    return report(&scan, answer);
}
