#include "track/summary/exit_summary.h"

#include "base/options/options.h"
#include "base/protocols/verdict.h"
#include "base/system/lock.h"
#include "base/system/process.h"
#include "report/gaps.h"
#include "report/json_report.h"
#include "report/known_faults.h"
#include "report/listener_client.h"
#include "report/log.h"
#include "report/pending_line.h"
#include "track/closed/items.h"
#include "track/counts/counters.h"
#include "track/counts/stack_groups.h"
#include "track/sampling/ranking.h"

static uint64_t faults, leaked_bytes, leaked_packets;
static bool are_leaks_checked, is_leak_check_over, summary_written;

void exit_summary_count_fault(void)
{
    fetch_add(&faults, 1);
}

void exit_summary_set_leaks(struct leak_total lost)
{
    are_leaks_checked = lost.is_complete;
    leaked_bytes = lost.bytes;
    leaked_packets = lost.packets;
    is_leak_check_over = true;
    if (!lost.is_complete && options_are_for_gate())
        gap_report("leak-scan", "leaks, as the search for them was incomplete");
}

void exit_summary_waive_leaks(void)
{
    is_leak_check_over = true;
}

int exit_summary_status(void)
{
    bool failed_before_exec = options.failed_pid && options.failed_pid == (uint64_t)process_pid();
    struct evidence evidence = {load_relaxed(&faults) + leaked_packets + failed_before_exec, 1,
                                gap_cause(0) != NULL};
    int status = verdict_of(evidence) == VERDICT_CLEAN ? 0 : (int)options.exit_code;
    return status ? status : listener_status();
}

void exit_summary_write(enum ending ending)
{
    if ((!options.json && !options.listener) || __atomic_exchange_n(&summary_written, true, __ATOMIC_RELAXED))
        return;
    if (options.leaks && !is_leak_check_over && !load_relaxed(&faults))
        gap_report("leak-scan", "leaks, as a signal ended the process");
    struct stack_groups live = options.json ? stack_groups_of_live_packets(0) : (struct stack_groups){0};
    struct moments moments = {0};
    counters_timeline(&moments);
    struct summary summary = {.totals = counters_totals(),
                              .coverage = ranking_coverage(),
                              .leaks_checked = are_leaks_checked,
                              .is_cut_short = ending == ENDING_CUT_SHORT,
                              .faults = load_relaxed(&faults),
                              .leaked_bytes = leaked_bytes,
                              .leaked_packets = leaked_packets,
                              .live = live.items,
                              .live_count = live.count,
                              .timeline = moments.items,
                              .timeline_count = moments.count};
    /* Memcheck counts them as blocks. */
    if (options.listener)
        items_add_to(&summary.totals);
    struct text line = {0};
    json_summary(&summary, &line);
    listener_take_summary(&line);
    if (options.json && log_json_line(&line))
        pending_line_erase();
    text_release(&line);
    array_release(&moments);
    stack_groups_release(&live);
}

void exit_summary_after_fork(void)
{
    faults = leaked_bytes = leaked_packets = 0;
    are_leaks_checked = is_leak_check_over = summary_written = false;
    gaps_after_fork();
    known_faults_after_fork();
    pending_line_write();
}
