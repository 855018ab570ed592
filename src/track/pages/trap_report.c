#include "track/pages/trap_report.h"

#include "base/options/options.h"
#include "base/system/spare_stack.h"
#include "base/system/sys.h"
#include "stack/frames.h"
#include "stack/unwind.h"
#include "track/faults/fault.h"
#include "track/pages/stepping.h"

struct report {
    struct finding *finding;
    const struct registers *at;
    ucontext_t *context;
    bool is_new;
};

static void write_report(void *argument)
{
    struct report *report = argument;
    enum fault_news news = fault_report(
        report->finding, &(struct call){.name = report->finding->exact ? NULL : "a store to its last bytes",
                                        .stack = stack_capture_for_report(report->at, report->context)});
    report->is_new = news == FAULT_NEW;
    if (news == FAULT_SUPPRESSED)
        return;
    /* A small signal stack has no room for the frame of SIGABRT too. The handler's return restores both. */
    sys_call(SYS_sigaltstack, &(stack_t){.ss_flags = SS_DISABLE}, 0);
    sys_signal_mask(SIG_SETMASK, *signal_mask_of(report->context));
    fault_end_if_fatal();
}

void trap_raise_at(struct finding *finding, const struct registers *at, ucontext_t *context)
{
    struct report report = {finding, at, context, false};
    spare_stack_run(write_report, &report);
    if (report.is_new && options.on_error == ON_ERROR_BREAK) {
        /* Left pending, so that it arrives in the program's own frame when the handler returns. */
        sys_signal_mask(SIG_BLOCK, SIGNAL_BIT(SIGINT));
        sys_call(SYS_tgkill, sys_pid(), sys_tid(), SIGINT);
        *signal_mask_of(context) &= ~SIGNAL_BIT(SIGINT);
    }
}

void trap_raise(struct finding *finding, ucontext_t *context)
{
    struct registers at = registers_at_signal(context);
    trap_raise_at(finding, &at, context);
}
