#include "track/faults/fault.h"

#include "base/options/options.h"
#include "base/system/descriptor.h"
#include "base/system/lock.h"
#include "base/system/sys.h"
#include "report/known_faults.h"
#include "stack/frames.h"
#include "track/counts/counters.h"
#include "track/counts/tags.h"
#include "track/faults/muting.h"
#include "track/faults/symptoms.h"
#include "track/summary/exit_summary.h"
#include "track/summary/fatal_report.h"

#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/prctl.h>
#include <sys/single_threaded.h>

/* Never touched, so it takes only addresses. */
#define RESERVE_SIZE (4 * MIB)
static void *reserve;

static THREAD_LOCAL bool is_exiting;
static THREAD_LOCAL uint64_t reported_here;
static uint64_t met;

static void describe_stack(struct finding *finding, struct call *call)
{
    finding->call = call->name;
    finding->found = call_stack(call);
    if (call->caller && finding->found->is_cut && !frames_user_site(finding->found).is_user)
        finding->found = stack_capture_for_report(call->caller, NULL);
}

static void describe_moment(struct finding *finding)
{
    finding->allocations = counters_totals().mallocs;
    if (finding_packet(finding))
        finding->tag = tag_of(finding_packet(finding));
    if (!__libc_single_threaded) {
        finding->thread = call_thread_id();
        sys_call(SYS_prctl, PR_GET_NAME, finding->thread_name);
    }
}

void fault_describe_call(struct finding *finding, struct call *call)
{
    describe_stack(finding, call);
    describe_moment(finding);
}

/* The free of a pointer that leads nowhere is seldom the guilty line: the pointer went bad before. */
static void note_symptom(struct finding *finding)
{
    if (finding->kind == FOUND_INVALID_FREE && !finding_packet(finding) && !finding->region &&
        !finding->detail) {
        finding->fill = symptom_in_pointer(finding->address);
        finding->exact = false;
    }
}

static bool is_fatal(void)
{
    return options.on_error == ON_ERROR_ABORT || options.on_error == ON_ERROR_EXIT;
}

/* So that the fault stays cheap, and finds what it would natively: these get no pages and no fill. */
static void excuse_stacks(const struct finding *finding)
{
    const struct packet *packet = finding_packet(finding);
    if (!packet || !finding->access || finding->detail || packet_is_item(packet))
        return;
    store_relaxed(&depot_stack(packet->seen.status.allocating_stack)->is_excused, true);
    if (packet_is_freed(packet))
        store_relaxed(&depot_stack(packet->seen.status.freeing_stack)->is_excused, true);
}

enum fault_news fault_report(struct finding *finding, struct call *call)
{
    if (finding_is_muted(finding))
        return FAULT_SUPPRESSED;
    describe_stack(finding, call);
    if (finding_is_suppressed(finding)) {
        excuse_stacks(finding);
        return FAULT_SUPPRESSED;
    }
    fetch_add(&met, 1);
    if (is_fatal()) {
        fatal_report_claim();
        fault_make_room();
    }
    if (!finding_is_new(finding))
        return FAULT_REPEATED;
    note_symptom(finding);
    describe_moment(finding);
    reported_here++;
    exit_summary_count_fault();
    finding_report(finding, NULL);
    return FAULT_NEW;
}

uint64_t fault_count_of_thread(void)
{
    return reported_here;
}

uint64_t faults_met(void)
{
    return load_relaxed(&met);
}

void fault_end_if_fatal(void)
{
    if (!is_fatal())
        return;
    exit_summary_write(ENDING_CUT_SHORT);
    fatal_report_done();
    if (is_exiting) {
        is_exiting = false;
        fcloseall();
    }
    if (options.on_error == ON_ERROR_EXIT)
        sys_call(SYS_exit_group, larger(options.exit_code, 1));
    abort();
}

enum fault_news fault_raise(struct finding *finding, struct call *call)
{
    enum fault_news news = fault_report(finding, call);
    if (news != FAULT_SUPPRESSED)
        fault_end_if_fatal();
    if (news == FAULT_NEW && options.on_error == ON_ERROR_BREAK)
        fault_enter_debugger();
    return news;
}

void fault_describe_damage(struct finding *finding)
{
    finding->kind = finding->damage.part == DAMAGED_FILL        ? FOUND_USE_AFTER_FREE
                    : finding->damage.part == DAMAGED_LOW_GUARD ? FOUND_LOW_GUARD
                                                                : FOUND_HIGH_GUARD;
    finding->access = ACCESS_WRITE;
}

static bool take_damage(const struct packet *packet, struct finding *finding)
{
    lock_take(LOCK_HEAP);
    bool found = damage_explain(packet, &finding->damage);
    if (found)
        damage_mark_reported(&finding->damage);
    lock_release(LOCK_HEAP);
    if (found)
        fault_describe_damage(finding);
    return found;
}

COLD void fault_for_damage(const struct packet *packet, struct call *call)
{
    struct finding finding = {0};
    if (take_damage(packet, &finding))
        fault_raise(&finding, call);
}

COLD void fault_prefer_damage(struct finding *finding)
{
    struct finding earlier = {0};
    if (finding->kind == FOUND_OUT_OF_BOUNDS && finding->access == ACCESS_READ &&
        take_damage(&finding->damage.packet, &earlier))
        *finding = earlier;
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

void fault_reserve_room(void)
{
    reserve = mapping_create(RESERVE_SIZE);
}

void fault_make_room(void)
{
    mapping_destroy(__atomic_exchange_n(&reserve, NULL, __ATOMIC_RELAXED), RESERVE_SIZE);
    if (!descriptors_are_used_up())
        return;
    if (is_exiting)
        fcloseall();
    descriptors_make_room();
}
