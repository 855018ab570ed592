#include "track/exit/exit_checks.h"

#include "base/options/options.h"
#include "base/system/lock.h"
#include "base/system/sys.h"
#include "report/listing.h"
#include "report/log.h"
#include "track/counts/counters.h"
#include "track/counts/live_list.h"
#include "track/exit/exit_summary.h"
#include "track/faults/fault.h"
#include "track/faults/validate.h"
#include "track/leaks/leaks.h"

static void give_account(void)
{
    static bool given;
    if (__atomic_exchange_n(&given, true, __ATOMIC_RELAXED))
        return;
    const char *path = load_acquire(&options.onexit);
    int result = path ? live_list_to_file(path, false, LIVE_LIST_APPENDS_UNDER_HEADING) : 0;
    if (result)
        log_format("cannot write the file of CKALLOC_ONEXIT: %s", sys_error_text(result));
    if (options.info) {
        char space[256];
        struct text lines = TEXT_IN(space);
        struct totals totals = counters_totals();
        listing_totals(&totals, &lines);
        log_lines(&lines);
        text_release(&lines);
    }
    exit_summary_write();
}

int exit_checks_after_cleanup(struct call *call)
{
    fault_note_exit();
    validate_all(call);
    lock_take(LOCK_COMMAND);
    if (options.leaks && !log_is_quiet()) {
        struct leak_total lost = leaks_report(LEAKS_AT_EXIT, call, NULL);
        exit_summary_set_leaks(lost.bytes, lost.packets);
    }
    give_account();
    lock_release(LOCK_COMMAND);
    return exit_summary_status();
}

int exit_checks_without_cleanup(struct call *call)
{
    validate_all(call);
    give_account();
    return exit_summary_status();
}
