#include "track/leaks/leaks.h"

#include "base/options/options.h"
#include "base/system/lock.h"
#include "base/system/sys.h"
#include "report/known_faults.h"
#include "track/counts/counters.h"
#include "track/counts/numbers.h"
#include "track/leaks/classify.h"
#include "track/leaks/roots.h"

static bool has_root_packets; /* by their records, or by excused_code */
static uint64_t excused_up_to;
static struct range excused_code;

struct scan {
    enum leak_occasion occasion;
    struct own_roots own;
    uint8_t *is_suppressed; /* for each stack id, once a direct leak has been */
    size_t stack_count;
    bool follows_memcheck, wants_reachable;
    bool has_all_registers; /* of the caller, in `own`: so none of our frames matters */
    struct found_leaks found;
};

void leaks_excuse_existing_packets(void)
{
    excused_up_to = numbers_divide();
}

void leaks_expect_root_packets(void)
{
    store_relaxed(&has_root_packets, true);
}

void leaks_excuse_code(struct range code)
{
    excused_code = code;
    leaks_expect_root_packets();
}

static bool is_from_excused_code(const struct stack *stack)
{
    return stack->frame_count && range_holds(excused_code, stack->pcs[0]);
}

static bool is_of_suppressed_stack(const struct scan *scan, union status status)
{
    return status.allocating_stack < scan->stack_count && scan->is_suppressed[status.allocating_stack];
}

static bool is_root(const struct record *record, const void *scan)
{
    return record->identity.number <= excused_up_to || record->status.is_root ||
           is_of_suppressed_stack(scan, record->status) ||
           (excused_code.end && is_from_excused_code(depot_stack(record->status.allocating_stack)));
}

static void add_to_group(const struct packet *packet, enum leak_class leak, void *context)
{
    struct scan *scan = context;
    if (!scan->found.is_certain && leak != LEAK_REACHABLE)
        leak = LEAK_POSSIBLE;
    if (!is_of_suppressed_stack(scan, packet->seen.status))
        stack_groups_add(&scan->found.of_class[leak], packet);
}

static void mark_and_classify(struct scan *scan, struct world world, const struct memory_map *map,
                              bool is_guess)
{
    struct marks marks;
    bool has_roots = excused_up_to || scan->stack_count || load_relaxed(&has_root_packets);
    if (!marks_begin(&marks, scan->follows_memcheck && !is_guess ? map : NULL, has_roots ? is_root : NULL,
                     scan)) {
        scan->found.problem = "there is no memory for the search";
        return;
    }
    roots_follow(&marks, map, &scan->own, world);
    scan->found.is_certain = world.all_stopped;
    if (!is_guess)
        classify_packets(&marks, scan->wants_reachable || options.leaks == LEAKS_ALL, add_to_group, scan);
    else if (marks.unreached_count)
        scan->found.problem = "the process's mappings cannot be read from /proc";
    marks_end(&marks);
}

/* False if the mappings could not be listed, and `guess` was not given. */
static bool scan_stopped_world(struct scan *scan, const struct memory_map *guess)
{
    uint64_t mask = sys_signal_mask(SIG_BLOCK, UINT64_MAX);
    lock_take(LOCK_HEAP);
    lock_take(LOCK_HIDDEN);
    struct world world = world_stop();
    struct memory_map listed = {0};
    bool has_map = guess || memory_map_read(&listed);
    if (has_map)
        mark_and_classify(scan, world, guess ? guess : &listed, guess != NULL);
    world_resume(scan->occasion != LEAKS_NOW);
    lock_release(LOCK_HIDDEN);
    lock_release(LOCK_HEAP);
    sys_signal_mask(SIG_SETMASK, mask);
    memory_map_release(&listed);
    return has_map;
}

static void search(struct scan *scan)
{
    for (int leak = 0; leak < LEAK_CLASSES; leak++)
        stack_groups_release(&scan->found.of_class[leak]);
    if (scan_stopped_world(scan, NULL))
        return;
    /* Too little is known to accuse, but often enough to tell that nothing is lost. */
    struct memory_map guess = {0};
    struct range stack = call_own_stack();
    memory_map_guess(&guess, (struct range){larger((uintptr_t)scan, stack.begin), stack.end});
    scan_stopped_world(scan, &guess);
    memory_map_release(&guess);
}

/* What only a suppressed leak points to is part of that leak, though not to memcheck. Returns whether to
 * search again for that. */
static bool note_suppressed_leaders(struct scan *scan)
{
    const struct stack_groups *direct = &scan->found.of_class[LEAK_DIRECT];
    if (scan->follows_memcheck || !direct->count || !known_faults_any() ||
        !scan->found.of_class[LEAK_INDIRECT].count)
        return false;
    for (size_t i = 0; i < direct->count; i++) {
        const struct group *group = &direct->items[i];
        if (!leak_is_suppressed(group, LEAK_DIRECT, scan->found.is_certain))
            continue;
        if (!scan->is_suppressed && !(scan->is_suppressed = mapping_create(direct->stack_count)))
            return false;
        scan->stack_count = direct->stack_count;
        scan->is_suppressed[group->oldest.seen.status.allocating_stack] = true;
    }
    return scan->stack_count;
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
    return leak_report_write(&scan.found, occasion == LEAKS_NOW, answer);
}

static const char *visit_found(struct found_leaks *found, leak_visitor *visit, void *context)
{
    for (int leak = 0; leak < LEAK_CLASSES; leak++)
        for (size_t i = 0; i < found->of_class[leak].count; i++)
            visit(&found->of_class[leak].items[i], leak, context);
    return found_leaks_release(found);
}

NOINLINE const char *leaks_visit(const struct call *call, leak_visitor *visit, void *context)
{
    struct scan scan = {.occasion = LEAKS_NOW};
    search_from_here(&scan, call);
    return visit_found(&scan.found, visit, context);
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
    return visit_found(&scan.found, visit, context);
}
