#include "preload/exits.h"

#include "base/options/options.h"
#include "base/system/lock.h"
#include "base/system/process.h"
#include "heap/readable.h"
#include "preload/choice.h"
#include "preload/next.h"
#include "preload/route.h"
#include "preload/start.h"
#include "report/gaps.h"
#include "report/standard_error.h"
#include "stack/exit_frames.h"
#include "track/exit/exit_checks.h"
#include "track/exit/go_exit.h"
#include "track/exit/inline_exit.h"
#include "track/summary/exit_summary.h"
#include "track/summary/fatal_report.h"
#include "track/unset/unset_in_calls.h"

#include <stdlib.h>
#include <unistd.h>

int register_exit_handler(void (*handler)(void *, int), void *argument, void *module) __asm__("__cxa_atexit");

/* Not from a handler that interrupted us, nor in a vfork child, whose heap is its parent's. */
static bool may_look_at_heap(void)
{
    return start_is_tracking() && !locks_held && !process_is_unannounced_child() && !fatal_report_await();
}

bool exits_prepare_last_check(void)
{
    if (!may_look_at_heap())
        return false;
    heap_distrust_pages();
    return true;
}

/* For a process that ends with no last check. */
static int status_unchecked(void)
{
    if (process_is_unannounced_child() || !options_are_for_gate())
        return 0;
    bool may_write = !(locks_held & ~(1U << LOCK_COUNT) & -(1U << LOCK_LOG));
    if (start_is_tracking() && locks_held && may_write)
        gap_report("interrupted", "no last check: a signal handler ended the process inside an allocation");
    else if (start_is_tracking() && locks_held)
        gap_count("interrupted");
    return exit_summary_status();
}

static void check_status(const char *call_name, int status)
{
    if (options.check_uninitialised && may_look_at_heap())
        unset_check_value(call_name, (uint32_t)status, sizeof status, 0);
}

/* glibc gives each handler the status too. */
static void at_exit(void *unused, int given)
{
    (void)unused;
    check_status("exit", given);
    choice_tell_if_none();
    int status =
        exits_prepare_last_check() ? exit_checks_after_cleanup(CALL_NAMED("exit")) : status_unchecked();
    fatal_report_await();
    /* libc lets a handler exit again: the other handlers run, streams are flushed, and this status counts. */
    if (status)
        exit(status);
}

static int end_suddenly(int status, struct call *call, bool is_last)
{
    check_status(call->name, status);
    choice_tell_if_none();
    int chosen = exits_prepare_last_check() ? exit_checks_without_cleanup(call, is_last) : status_unchecked();
    return chosen ? chosen : status;
}

int exits_suddenly(int status, const char *name, const struct registers *caller)
{
    return end_suddenly(status, &(struct call){.name = name, .caller = caller}, true);
}

static int at_inline_exit(int status, struct call *call)
{
    return end_suddenly(status, call, true);
}

static int at_go_exit(int status)
{
    return end_suddenly(status, CALL_NAMED("exit"), true);
}

/* Registered before the loader's own handler and tied to no module, it runs after every destructor. */
void exits_start(void)
{
    unsigned before = own_work_begin();
    register_exit_handler(at_exit, NULL, NULL);
    go_exit_divert(at_go_exit);
    inline_exit_start(at_inline_exit);
    own_work_end(before);
}

#define SUDDEN_EXIT(name, is_last)                                                                           \
    INTERPOSE(void, own_##name, #name, (int status))                                                         \
    {                                                                                                        \
        NEXT(name)(end_suddenly(status, CALL_NAMED(#name), is_last));                                        \
    }

SUDDEN_EXIT(_exit, true)
SUDDEN_EXIT(_Exit, true)
SUDDEN_EXIT(quick_exit, false)

/* Its parent leaves by libc's own _exit, and the child goes on with the heap. */
INTERPOSE(int, own_daemon, "daemon", (int keeps_folder, int keeps_files))
{
    bool is_checked = exits_prepare_last_check();
    int parent = process_pid();
    if (is_checked)
        exit_checks_before_exec(CALL_NAMED("daemon"));
    int result = NEXT(daemon)(keeps_folder, keeps_files);
    if (is_checked && process_pid() == parent)
        exit_checks_after_failed_exec();
    return result;
}

void exits_note_stderr_closing(const struct registers *caller)
{
    if (!may_look_at_heap() && !(options.only_marker && !start_is_tracking()))
        return;
    if (exit_frames_walk(caller, 0, NULL, NULL))
        standard_error_keep();
    else if (!process_is_forked() && !options.log)
        standard_error_part();
}
