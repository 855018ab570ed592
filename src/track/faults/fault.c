#include "track/faults/fault.h"

#include "base/options/options.h"
#include "base/system/lock.h"
#include "base/system/sys.h"
#include "track/counts/counters.h"
#include "track/counts/tags.h"
#include "track/exit/exit_summary.h"
#include "track/exit/fatal_report.h"

#include <signal.h>
#include <stdio.h>
#include <stdlib.h>

static THREAD_LOCAL bool is_exiting;

void fault_describe_call(struct finding *finding, struct call *call)
{
    finding->call = call->name;
    finding->found = call_stack(call);
    finding->allocations = counters_totals().mallocs;
    if (finding_packet(finding))
        finding->tag = tag_of(finding_packet(finding));
}

static bool is_fatal(void)
{
    return options.on_error == ON_ERROR_ABORT || options.on_error == ON_ERROR_EXIT;
}

bool fault_report(struct finding *finding, struct call *call)
{
    if (is_fatal())
        fatal_report_claim();
    fault_describe_call(finding, call);
    if (!finding_is_new(finding))
        return false;
    exit_summary_count_fault();
    finding_report(finding, NULL);
    return true;
}

void fault_end_if_fatal(void)
{
    if (!is_fatal())
        return;
    exit_summary_write();
    fatal_report_done();
    if (is_exiting) {
        is_exiting = false;
        fcloseall();
    }
    if (options.on_error == ON_ERROR_EXIT)
        sys_call(SYS_exit_group, larger(options.exit_code, 1));
    abort();
}

void fault_raise(struct finding *finding, struct call *call)
{
    bool is_new = fault_report(finding, call);
    fault_end_if_fatal();
    if (is_new && options.on_error == ON_ERROR_BREAK)
        fault_enter_debugger();
}

void fault_describe_damage(struct finding *finding)
{
    finding->kind = finding->damage.part == DAMAGED_FILL        ? FOUND_USE_AFTER_FREE
                    : finding->damage.part == DAMAGED_LOW_GUARD ? FOUND_LOW_GUARD
                                                                : FOUND_HIGH_GUARD;
    finding->access = ACCESS_WRITE;
}

COLD void fault_for_damage(const struct packet *packet, struct call *call)
{
    struct finding finding = {0};
    lock_take(LOCK_HEAP);
    bool found = damage_explain(packet, &finding.damage);
    if (found)
        damage_mark_reported(&finding.damage);
    lock_release(LOCK_HEAP);
    if (found) {
        fault_describe_damage(&finding);
        fault_raise(&finding, call);
    }
}

void fault_enter_debugger(void)
{
    uint64_t mask = sys_signal_mask(SIG_UNBLOCK, SIGNAL_BIT(SIGINT));
    sys_call(SYS_tgkill, sys_pid(), sys_tid(), SIGINT);
    sys_signal_mask(SIG_SETMASK, mask);
}

void fault_note_exit(void)
{
    is_exiting = true;
}
