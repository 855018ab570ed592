#include "track/ending.h"

#include "base/lock.h"
#include "base/options.h"
#include "base/sys.h"
#include "report/listing.h"
#include "report/log.h"
#include "track/fault.h"
#include "track/inventory.h"
#include "track/leaks/leaks.h"
#include "track/outcome.h"
#include "track/tally.h"
#include "track/validate.h"

static void give_account(void)
{
    static bool given;
    if (__atomic_exchange_n(&given, true, __ATOMIC_RELAXED))
        return;
    const char *path = load_acquire(&options.onexit);
    int result = path ? inventory_to_file(path, false, INVENTORY_APPENDS_UNDER_HEADING) : 0;
    if (result)
        log_format("cannot write the file of CKALLOC_ONEXIT: %s", sys_error_text(result));
    if (options.info) {
        char space[256];
        struct text lines = TEXT_IN(space);
        struct totals totals = tally_totals();
        listing_totals(&totals, &lines);
        log_lines(&lines);
        text_release(&lines);
    }
    outcome_write_summary();
}

int ending_by_exit(struct call *call)
{
    fault_note_exit();
    validate_all(call);
    lock_take(LOCK_COMMAND);
    if (options.leaks && !log_is_quiet()) {
        struct leak_total lost = leaks_report(LEAKS_AT_EXIT, call, NULL);
        outcome_set_leaks(lost.bytes, lost.packets);
    }
    give_account();
    lock_release(LOCK_COMMAND);
    return outcome_exit_code();
}

int ending_suddenly(struct call *call)
{
    validate_all(call);
    give_account();
    return outcome_exit_code();
}
