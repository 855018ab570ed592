#include "track/packets/placement.h"

#include "base/options/options.h"
#include "heap/paged.h"
#include "report/log.h"
#include "report/names.h"
#include "track/experiment/experiment.h"

#include <string.h>

/* Bits of a stack's `placement`. */
enum { JUDGED = 1, IS_WATCHED = 2, IS_PAGED = 4 };

static bool site_matches(const struct stack *stack, const struct packet_filter *filter)
{
    struct symbol site = frames_site(stack).symbol;
    size_t length = strlen(site.file);
    size_t wanted = strlen(filter->site_file);
    return length >= wanted && strcmp(site.file + length - wanted, filter->site_file) == 0 &&
           (length == wanted || site.file[length - wanted - 1] == '/') &&
           (!filter->site_line || filter->site_line == site.line);
}

static unsigned verdict_on(const struct stack *stack)
{
    unsigned verdict = load_relaxed(&stack->placement);
    if (likely(verdict))
        return verdict;
    const struct packet_filter *filter = &options.pages_for;
    uint64_t hash = stack_hash(stack);
    bool is_paged = options.pages && (!filter->stack_hash || filter->stack_hash == hash) &&
                    (!filter->site_file || site_matches(stack, filter));
    verdict = JUDGED | (hash == options.watch.stack_hash ? IS_WATCHED : 0) | (is_paged ? IS_PAGED : 0);
    store_relaxed(&depot_stack(stack->id)->placement, verdict);
    return verdict;
}

static bool is_watched(size_t size, uint64_t number, const struct stack *stack)
{
    const struct watch_target *watch = &options.watch;
    if (watch->stack_hash)
        return (!watch->has_size || watch->size == size) && verdict_on(stack) & IS_WATCHED;
    return number == watch->number;
}

static bool is_within(struct count_range range, uint64_t value)
{
    return value >= range.least && value <= range.most;
}

/* Each thread counts for itself, so sampling shares no counter. */
static THREAD_LOCAL uint64_t passed_over;

static bool is_paged(size_t size, uint64_t number, const struct stack *stack)
{
    const struct packet_filter *filter = &options.pages_for;
    if (!experiment_allows_page(stack))
        return false;
    if (!options.pages || !filter->given)
        return options.pages;
    return is_within(filter->size, size) && is_within(filter->number, number) &&
           verdict_on(stack) & IS_PAGED && ++passed_over >= filter->every;
}

/* A packet against a fence moves at every resize, so growing one by small steps would take quadratic time. */
static bool changes_by_small_steps(size_t size, size_t old_size, uint64_t number)
{
    enum { LEAST_COSTLY = 512, SMALL_STEP_SHARE = 16, COPYING_ALLOWED = 16 * MIB };
    static size_t copied;
    static bool told;
    if (old_size < LEAST_COSTLY ||
        larger(size, old_size) - smaller(size, old_size) >= old_size / SMALL_STEP_SHARE ||
        fetch_add(&copied, old_size) < COPYING_ALLOWED)
        return false;
    log_once(&told, "from packet #%lu on, packets that realloc changes only a little have plain guards",
             number);
    return true;
}

static enum layout watch_layout(void)
{
    static bool told;
    if (options.watch.low || ARCH_CAN_STEP)
        return options.watch.low ? LAYOUT_WATCH_LOW : LAYOUT_WATCH_HIGH;
    log_once(&told,
             "this processor cannot single-step, so a watch traps from the next multiple of 16 bytes on");
    return LAYOUT_PAGE_HIGH;
}

static COLD void explain(enum paged_refusal refusal, bool watched, uint64_t number)
{
    static bool told[PAGED_UNSUITABLE + 1];
    experiment_note_unpaged();
    if (refusal == PAGED_OVER_BUDGET)
        log_once(&told[refusal],
                 "CKALLOC_PAGES_BUDGET is used up: from packet #%lu on, some packets have plain guards",
                 number);
    else if (refusal == PAGED_OUT_OF_MAPPINGS)
        log_once(&told[refusal],
                 "the process is near vm.max_map_count: from packet #%lu on, some packets have plain guards",
                 number);
    else if (watched)
        log_once(&told[refusal], "cannot watch packet #%lu: its alignment is above a page, or memory ran out",
                 number);
}

bool placement_take(size_t size, size_t old_size, size_t alignment, uint64_t number,
                    const struct stack *stack, struct slot *slot)
{
    bool watched = is_watched(size, number, stack);
    if (likely(!watched && !is_paged(size, number, stack)))
        return false;
    passed_over = 0;
    if (!watched && changes_by_small_steps(size, old_size, number))
        return false;
    static const uint8_t layouts[] = {
        [PAGES_HIGH] = LAYOUT_PAGE_HIGH, [PAGES_LOW] = LAYOUT_PAGE_LOW, [PAGES_EXACT] = LAYOUT_PAGE_EXACT};
    enum layout layout = watched ? watch_layout() : layouts[options.pages];
    enum paged_refusal refusal = paged_take(layout, size, larger(alignment, MALLOC_ALIGNMENT), slot);
    if (refusal)
        explain(refusal, watched, number);
    return !refusal;
}

void placement_arm(const struct packet *packet)
{
    static bool told;
    if (experiment_traps_reads()) {
        experiment_arm_trap(packet);
        return;
    }
    paged_arm(packet);
    const struct stack *stack = depot_stack(packet->seen.status.allocating_stack);
    if (!options_watch_is_on() || !is_watched(packet->size, packet->seen.identity.number, stack) ||
        __atomic_exchange_n(&told, true, __ATOMIC_RELAXED))
        return;
    char space[256];
    struct text line = TEXT_IN(space);
    text_add(&line, "watching ");
    name_packet(packet, &line);
    text_add(&line, ", ");
    name_site(stack, &line);
    text_add(&line, options.watch.stack_hash ? ", and every later one from its stack" : "");
    log_lines(&line);
    text_release(&line);
}
