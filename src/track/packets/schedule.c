#include "track/packets/schedule.h"

#include "base/options/options.h"
#include "report/log.h"
#include "track/faults/fault.h"
#include "track/packets/thread.h"

struct fast_path fast_path;

/* Some option waits for a number, so they are not drawn in batches. */
static bool numbers_are_exact;

THREAD_LOCAL unsigned rooting_depth;
static int rooting_threads;

/* What TRACE_ON_AT_MALLOC switches on. */
static uint64_t coming_trace = TRACE_ON;

/* The number that WATCH names, until it is reached. */
static uint64_t awaited_watch;

void schedule_start(void)
{
    awaited_watch = options.watch.number;
    if (options.trace_on_at_malloc && options.trace) {
        coming_trace = options.trace;
        options.trace = TRACE_OFF;
    }
    schedule_update();
}

static bool filters_by_number(const struct packet_filter *filter)
{
    return filter->given && (filter->number.least || filter->number.most != UINT64_MAX);
}

void schedule_update(void)
{
    lock_take(LOCK_NUMBERS);
    bool each_call = load_relaxed(&options.trace) || load_relaxed(&options.validate);
    bool may_fail = load_relaxed(&options.fail_on_malloc.number) || load_relaxed(&options.limit);
    bool counted = load_relaxed(&options.trace_on_at_malloc) ||
                   load_relaxed(&options.validate_on_at_malloc) || load_relaxed(&options.validate_every) ||
                   load_relaxed(&options.break_on_malloc) || may_fail || load_relaxed(&awaited_watch) ||
                   (options.pages && filters_by_number(&options.pages_for));
    bool picks_packets = counted || options.pages || options.watch.stack_hash || options.experiment;
    bool makes_others = !options_fill_is_on() || options.alignment || load_relaxed(&rooting_threads);
    store_relaxed(&numbers_are_exact, counted);
    store_relaxed(&fast_path.sizes, each_call || picks_packets || makes_others
                                        ? 0
                                        : TINY_LIMIT - smaller(guards.both, TINY_LIMIT));
    store_relaxed(&fast_path.strides, each_call ? 0 : TINY_LIMIT);
    lock_release(LOCK_NUMBERS);
    numbers_divide();
    threads_wake_samplers();
}

static bool is_validation_turn(uint64_t number)
{
    uint64_t every = load_relaxed(&options.validate_every);
    return every && number % every == 0;
}

/* Needs LOCK_NUMBERS. */
static const char *cause_of_failure(size_t size, size_t replaced)
{
    uint64_t planned = load_acquire(&options.fail_on_malloc.number);
    if (planned && load_relaxed(&numbers.last) + 1 >= planned) {
        if (!options.fail_on_malloc.from_then_on)
            store_relaxed(&options.fail_on_malloc.number, 0);
        return "CKALLOC_FAIL_ON_MALLOC";
    }
    uint64_t limit = load_relaxed(&options.limit);
    return limit && size > replaced && counters_totals().bytes + (size - replaced) > limit ? "CKALLOC_LIMIT"
                                                                                           : NULL;
}

static COLD void report_failure(size_t size, const char *cause, struct call *call)
{
    struct finding finding = {.kind = FOUND_INJECTED_FAILURE, .exact = true, .bytes = size, .cause = cause};
    fault_describe_call(&finding, call);
    if (finding_is_new(&finding))
        finding_report(&finding, NULL);
    schedule_update();
}

uint64_t schedule_admit(struct thread *thread, size_t size, size_t replaced, struct call *call)
{
    if (likely(!load_relaxed(&options.fail_on_malloc.number) && !load_relaxed(&options.limit))) {
        counters_add(&thread->counters, size);
        return load_relaxed(&numbers_are_exact) ? number_draw_exact() : number_draw(&thread->numbers);
    }
    lock_take(LOCK_NUMBERS);
    const char *cause = cause_of_failure(size, replaced);
    uint64_t number = cause ? 0 : number_draw_exact();
    if (number)
        counters_add(&thread->counters, size);
    lock_release(LOCK_NUMBERS);
    if (cause)
        report_failure(size, cause, call);
    return number;
}

/* A threshold that is already behind us is reached by the next allocation. Each is reached once. */
static bool reaches(uint64_t *threshold, uint64_t number)
{
    uint64_t wanted = load_relaxed(threshold);
    return wanted && number >= wanted &&
           __atomic_compare_exchange_n(threshold, &wanted, 0, false, __ATOMIC_RELAXED, __ATOMIC_RELAXED);
}

bool schedule_reach(uint64_t number)
{
    if (likely(!load_relaxed(&numbers_are_exact)))
        return false;
    if (number == options.watch.number && reaches(&awaited_watch, number))
        schedule_update();
    if (reaches(&options.trace_on_at_malloc, number)) {
        log_format("reached malloc trace enable point (%lu)", number);
        store_relaxed(&options.trace, larger(coming_trace, load_relaxed(&options.trace)));
        schedule_update();
    }
    if (reaches(&options.validate_on_at_malloc, number)) {
        store_relaxed(&options.validate, true);
        schedule_update();
        return true;
    }
    return is_validation_turn(number);
}

void schedule_break(uint64_t number)
{
    if (likely(!reaches(&options.break_on_malloc, number)))
        return;
    schedule_update();
    log_format("reached malloc break limit (%lu)\nthe program now tries to enter the debugger", number);
    fault_enter_debugger();
}

void schedule_root_new_packets(int change)
{
    if (change < 0 && !rooting_depth)
        return;
    rooting_depth += change;
    if (rooting_depth != (change > 0))
        return;
    /* Also a thread that is not the first must see the fast path closed before it allocates. */
    if (fetch_add(&rooting_threads, change) == 1 || change > 0)
        schedule_update();
}
