#include "track/exit/exit_checks.h"

#include "base/glibc/dynamic.h"
#include "base/glibc/insides.h"
#include "base/options/options.h"
#include "base/system/lock.h"
#include "base/system/process.h"
#include "base/system/sys.h"
#include "base/system/thread_status.h"
#include "report/known_faults.h"
#include "report/listener_client.h"
#include "report/listing.h"
#include "report/log.h"
#include "report/pending_line.h"
#include "report/unanswered_requests.h"
#include "report/unchecked_code.h"
#include "track/counts/counters.h"
#include "track/counts/live_list.h"
#include "track/exit/inheritance.h"
#include "track/exit/leak_hooks.h"
#include "track/faults/fault.h"
#include "track/faults/validate.h"
#include "track/leaks/leaks.h"
#include "track/summary/exit_summary.h"

#include <sys/single_threaded.h>

static void write_last_lines(void)
{
    static bool is_written;
    if (__atomic_exchange_n(&is_written, true, __ATOMIC_RELAXED))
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
    if (options.info || (options.exit_code && !options.listener)) {
        struct text lines = {0};
        unchecked_code_add_text(&lines);
        unanswered_requests_add_text(&lines);
        log_lines(&lines);
        text_release(&lines);
    }
    known_faults_list_unused();
    exit_summary_write(ENDING_NORMAL);
}

static void look_for_leaks(enum leak_occasion occasion, const struct call *call)
{
    static int checked_by;
    if (!options.leaks || log_is_quiet() || !leak_hooks_want_last_check()) {
        exit_summary_waive_leaks();
        return;
    }
    lock_take(LOCK_COMMAND);
    if (checked_by != process_pid())
        exit_summary_set_leaks(leaks_report(occasion, call, NULL));
    checked_by = process_pid();
    lock_release(LOCK_COMMAND);
}

static bool is_only_thread(void)
{
    if (__libc_single_threaded)
        return true;
    struct text status = {0};
    bool is_only = thread_status_read(0, &status) && thread_status_number(&status, "Threads", 10) == 1;
    text_release(&status);
    return is_only;
}

/* Valgrind has libc and libstdc++ free their packets, and its users expect none of those to be left. */
static void free_runtime(void)
{
    static const char names[][28] = {"_ZN9__gnu_cxx9__freeresEv", "__libc_freeres"};
    if (!listener_wants_runtime_freed() || !is_only_thread())
        return;
    for (size_t i = 0; i < COUNT_OF(names); i++) {
        any_function *release = (any_function *)dynamic_anywhere_else(names[i]);
        if (release)
            release();
    }
}

int exit_checks_after_cleanup(struct call *call)
{
    fault_note_exit();
    fault_make_room();
    log_recover_stderr();
    free_runtime();
    validate_own(call);
    look_for_leaks(LEAKS_AT_EXIT, call);
    lock_take(LOCK_COMMAND);
    write_last_lines();
    lock_release(LOCK_COMMAND);
    return exit_summary_status();
}

/* Valgrind has libc free its packets even here, but that would also write what the program means to drop. */
static void free_runtime_unflushed(void)
{
    if (options.leaks != LEAKS_ALL || !listener_wants_runtime_freed() || !__libc_single_threaded)
        return;
    glibc_purge_streams();
    free_runtime();
}

int exit_checks_without_cleanup(struct call *call, bool is_last)
{
    if (is_last) {
        fault_make_room();
        free_runtime_unflushed();
    }
    log_recover_stderr();
    validate_own(call);
    /* A forked child leaves this way to leave alone what is its parent's, so only a gate looks. */
    if (!process_is_forked() || options_are_for_gate())
        look_for_leaks(LEAKS_AT_SUDDEN_END, call);
    write_last_lines();
    return exit_summary_status();
}

void exit_checks_when_told_to_end(const struct call *call)
{
    fault_make_room();
    look_for_leaks(LEAKS_AT_SUDDEN_END, call);
}

void exit_checks_before_exec(struct call *call)
{
    validate_own(call);
    if (!options.listener && exit_summary_status())
        inheritance_note_failure();
    listener_note_exec(true);
    pending_line_erase();
}

void exit_checks_after_failed_exec(void)
{
    pending_line_write();
    listener_note_exec(false);
}
