#include "track/leaks/leaks.h"

#include "base/options/options.h"
#include "base/system/lock.h"
#include "base/system/sys.h"
#include "report/delivery.h"
#include "report/known_faults.h"
#include "report/log.h"
#include "report/names.h"
#include "track/counts/counters.h"
#include "track/counts/numbers.h"
#include "track/counts/stack_groups.h"
#include "track/counts/tags.h"
#include "track/leaks/blame.h"
#include "track/leaks/roots.h"

/* Of many leaks with no line of the user's, the text shows the largest few. */
enum { FOLD_FROM = 12, SHOWN_OF_FOLDED = 5 };

bool leaks_have_roots;
static uint64_t excused_up_to;
static struct range excused_code;

struct scan {
    enum leak_occasion occasion;
    struct own_roots own;
    uint8_t *is_suppressed; /* for each stack id, once a direct leak has been */
    size_t stack_count;
    bool is_certain, follows_memcheck, wants_reachable;
    bool has_all_registers; /* of the caller, in `own`: so none of our frames matters */
    const char *problem;
    struct stack_groups found[LEAK_CLASSES];
    struct blame blame;
};

void leaks_excuse_existing_packets(void)
{
    excused_up_to = numbers_divide();
}

void leaks_excuse_code(struct range code)
{
    excused_code = code;
    store_relaxed(&leaks_have_roots, true);
}

static bool is_from_excused_code(const struct stack *stack)
{
    return stack->frame_count && range_holds(excused_code, stack->pcs[0]);
}

static bool is_root(const struct record *record, const void *context)
{
    const struct scan *scan = context;
    size_t stack = record->status.allocating_stack;
    return record->identity.number <= excused_up_to || record->status.is_root ||
           (stack < scan->stack_count && scan->is_suppressed[stack]) ||
           (excused_code.end && is_from_excused_code(depot_stack(stack)));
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
    lock_take(LOCK_HIDDEN);
    struct world world = world_stop();
    struct memory_map read = {0};
    struct memory_map *map = guess ? guess : memory_map_read(&read) ? &read : NULL;
    struct marks marks;
    bool has_roots = excused_up_to || scan->stack_count || load_relaxed(&leaks_have_roots);
    if (map && marks_begin(&marks, scan->follows_memcheck && !guess ? map : NULL, has_roots ? is_root : NULL,
                           scan)) {
        roots_follow(&marks, map, &scan->own, world);
        scan->is_certain = world.all_stopped;
        if (!guess)
            marks_classify(&marks, count, scan->wants_reachable || options.leaks == LEAKS_ALL, scan);
        else if (marks.unreached_count)
            scan->problem = "the process's mappings cannot be read from /proc";
        marks_end(&marks);
    } else if (map) {
        scan->problem = "there is no memory for the search";
    }
    world_resume(scan->occasion != LEAKS_NOW);
    lock_release(LOCK_HIDDEN);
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

static bool is_suppressed(const struct scan *scan, const struct group *group, enum leak_class leak)
{
    return leak_is_suppressed(group, leak, scan->is_certain);
}

/* What only a suppressed leak points to is part of that leak, though not to memcheck. Returns whether to
 * search again for that. */
static bool note_suppressed_leaders(struct scan *scan)
{
    const struct stack_groups *direct = &scan->found[LEAK_DIRECT];
    if (scan->follows_memcheck || !direct->count || !known_faults_any() || !scan->found[LEAK_INDIRECT].count)
        return false;
    for (size_t i = 0; i < direct->count; i++) {
        const struct group *group = &direct->items[i];
        if (!is_suppressed(scan, group, LEAK_DIRECT))
            continue;
        if (!scan->is_suppressed && !(scan->is_suppressed = mapping_create(direct->stack_count)))
            return false;
        scan->stack_count = direct->stack_count;
        scan->is_suppressed[group->oldest.seen.status.allocating_stack] = true;
    }
    return scan->stack_count;
}

static const struct stack *stack_of(const struct group *group)
{
    return depot_stack(group->oldest.seen.status.allocating_stack);
}

static bool has_users_line(struct scan *scan, const struct group *group)
{
    struct frame site = frames_user_site(stack_of(group));
    return site.is_user && site.symbol.line && !blame_for(&scan->blame, stack_of(group)).is_hosts;
}

/* Empties the groups that are suppressed, and returns how many of the other lost ones have no line. */
static size_t sift(struct scan *scan)
{
    for (int leak = 0; leak < LEAK_REACHABLE; leak++)
        for (size_t i = 0; i < scan->found[leak].count; i++)
            blame_note_leak(&scan->blame, stack_of(&scan->found[leak].items[i]));
    size_t without_line = 0;
    for (int leak = 0; leak < LEAK_CLASSES; leak++) {
        struct stack_groups *found = &scan->found[leak];
        stack_groups_sort(found);
        for (struct group *group = found->items; group < found->items + found->count; group++) {
            if (is_suppressed(scan, group, leak))
                group->packets = 0;
            else
                without_line += leak != LEAK_REACHABLE && !has_users_line(scan, group);
        }
    }
    return without_line;
}

static void report_group(struct scan *scan, const struct group *group, enum leak_class leak, bool is_folded,
                         struct text *answer)
{
    finding_report(&(struct finding){.kind = FOUND_LEAK,
                                     .exact = true,
                                     .allocations = counters_totals().mallocs,
                                     .damage.packet = group->oldest,
                                     .tag = tag_of(&group->oldest),
                                     .leak = leak,
                                     .blame = blame_for(&scan->blame, stack_of(group)),
                                     .bytes = group->bytes,
                                     .packets = group->packets,
                                     .is_folded = is_folded},
                   answer);
}

static void add_to(struct group *total, const struct group *group)
{
    total->bytes += group->bytes;
    total->packets += group->packets;
}

/* When leaks are folded, a first pass reports the user's own. */
static void report_groups(struct scan *scan, struct group totals[LEAK_CLASSES], struct text *answer,
                          struct text *lines)
{
    bool folds = sift(scan) >= FOLD_FROM && !options.gen_suppressions;
    size_t without_line = 0;
    struct group folded = {0};
    for (int pass = !folds; pass < 2; pass++) {
        for (int leak = 0; leak < LEAK_CLASSES; leak++) {
            const struct stack_groups *found = &scan->found[leak];
            for (const struct group *group = found->items; group < found->items + found->count; group++) {
                bool may_fold = folds && group->packets && leak != LEAK_REACHABLE;
                if (!group->packets || (may_fold && has_users_line(scan, group)) == pass)
                    continue;
                bool is_folded = may_fold && pass && ++without_line > SHOWN_OF_FOLDED;
                report_group(scan, group, leak, is_folded, answer);
                add_to(&totals[leak], group);
                if (is_folded)
                    add_to(&folded, group);
            }
        }
    }
    if (!folded.packets)
        return;
    text_format(lines, "and %zu more leaks with no line of your code, which --json lists: ",
                without_line - SHOWN_OF_FOLDED);
    name_amount(folded.bytes, folded.packets, lines);
    text_add_char(lines, '\n');
}

static NOINLINE struct leak_total report(struct scan *scan, struct text *answer)
{
    char space[256];
    struct text own_lines = TEXT_IN(space);
    struct text *lines = answer ? answer : &own_lines;
    struct group totals[LEAK_CLASSES] = {0};
    report_groups(scan, totals, answer, lines);
    blame_release(&scan->blame);
    bool is_incomplete = false;
    for (int leak = 0; leak < LEAK_CLASSES; leak++) {
        is_incomplete |= scan->found[leak].cut;
        stack_groups_release(&scan->found[leak]);
    }
    struct leak_total lost = {totals[LEAK_DIRECT].bytes + totals[LEAK_INDIRECT].bytes,
                              totals[LEAK_DIRECT].packets + totals[LEAK_INDIRECT].packets, false,
                              !scan->problem && !is_incomplete};
    lost.any_reported = lost.packets || totals[LEAK_POSSIBLE].packets;
    if (!lost.is_complete) {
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
    /* A thread that did not stop leaves it open whether these are lost. */
    lost.is_complete &= scan->is_certain || !totals[LEAK_POSSIBLE].packets;
    if (!options.listener || !lost.is_complete)
        log_lines(&own_lines);
    text_release(&own_lines);
    return lost;
}

/* Inlined, as the registers must be those of a frame that lasts as long as the search. */
static ALWAYS_INLINE void search_from_here(struct scan *scan, const struct call *call)
{
    if (!counters_totals().packets && !items_are_live())
        return;
    struct registers here;
    ARCH_CAPTURE(&here, scan->own.registers);
    scan->own.interrupted = call->interrupted;
    if (scan->has_all_registers)
        roots_of_this_thread(&scan->own, call->caller, 0);
    else if (!call->interrupted)
        roots_of_this_thread(&scan->own, &here, scan->occasion == LEAKS_AT_EXIT ? 0 : call->caller->sp);
    search(scan);
    if (note_suppressed_leaders(scan))
        search(scan);
    mapping_destroy(scan->is_suppressed, scan->stack_count);
}

NOINLINE struct leak_total leaks_report(enum leak_occasion occasion, const struct call *call,
                                        struct text *answer)
{
    struct scan scan = {.occasion = occasion, .follows_memcheck = options.listener};
    if ((scan.has_all_registers = call->saved_registers))
        scan.own.saves[scan.own.save_count++] = *call->saved_registers;
    search_from_here(&scan, call);
    return report(&scan, answer);
}

static const char *visit_found(struct scan *scan, leak_visitor *visit, void *context)
{
    for (int leak = 0; leak < LEAK_CLASSES; leak++) {
        struct stack_groups *found = &scan->found[leak];
        for (size_t i = 0; i < found->count; i++)
            visit(&found->items[i], leak, context);
        scan->problem = found->cut ? "memory ran out" : scan->problem;
        stack_groups_release(found);
    }
    return scan->problem;
}

NOINLINE const char *leaks_visit(const struct call *call, leak_visitor *visit, void *context)
{
    struct scan scan = {.occasion = LEAKS_NOW};
    search_from_here(&scan, call);
    return visit_found(&scan, visit, context);
}

NOINLINE const char *leaks_visit_as_memcheck(const struct call *call, struct range more_roots,
                                             leak_visitor *visit, void *context)
{
    struct scan scan = {.occasion = LEAKS_NOW,
                        .own = {.saves = {more_roots}, .save_count = 1},
                        .has_all_registers = true,
                        .follows_memcheck = true,
                        .wants_reachable = true};
    search_from_here(&scan, call);
    return visit_found(&scan, visit, context);
}
