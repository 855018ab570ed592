#include "preload/exits.h"

#include "base/options/options.h"
#include "base/system/lock.h"
#include "base/system/process.h"
#include "heap/readable.h"
#include "preload/choice.h"
#include "preload/next.h"
#include "preload/route.h"
#include "preload/signals.h"
#include "preload/start.h"
#include "report/gaps.h"
#include "report/standard_error.h"
#include "stack/exit_frames.h"
#include "track/accesses/access.h"
#include "track/exit/exit_checks.h"
#include "track/exit/go_exit.h"
#include "track/exit/inheritance.h"
#include "track/exit/inline_exit.h"
#include "track/summary/exit_summary.h"
#include "track/summary/fatal_report.h"
#include "track/unset/unset_in_calls.h"

#include <stdarg.h>
#include <stdlib.h>
#include <unistd.h>

int register_exit_handler(void (*handler)(void *, int), void *argument, void *module) __asm__("__cxa_atexit");

/* Not from a handler that interrupted us, nor in a vfork child, whose heap is its parent's. */
static bool may_look_at_heap(void)
{
    return start_is_tracking() && !locks_held && !process_is_unannounced_child() && !fatal_report_await();
}

static bool may_check_at_end(void)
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
    int status = may_check_at_end() ? exit_checks_after_cleanup(CALL_NAMED("exit")) : status_unchecked();
    fatal_report_await();
    /* libc lets a handler exit again: the other handlers run, streams are flushed, and this status counts. */
    if (status)
        exit(status);
}

static int end_suddenly(int status, struct call *call, bool is_last)
{
    check_status(call->name, status);
    choice_tell_if_none();
    int chosen = may_check_at_end() ? exit_checks_without_cleanup(call, is_last) : status_unchecked();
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
    bool is_checked = may_check_at_end();
    int parent = process_pid();
    if (is_checked)
        exit_checks_before_exec(CALL_NAMED("daemon"));
    int result = NEXT(daemon)(keeps_folder, keeps_files);
    if (is_checked && process_pid() == parent)
        exit_checks_after_failed_exec();
    return result;
}

static void check_strings(const char *call_name, const char *path, char *const *words)
{
    access_check_string(call_name, path);
    for (; words && !address_is_unreadable((uintptr_t)words) && *words; words++)
        access_check_string(call_name, *words);
}

/* After the exec, nobody would be left to give the status. */
static void stop_if_unreachable(const char *path)
{
    if (!inheritance_reaches(path) && options.exit_code)
        _exit((int)options.exit_code);
}

#define EXEC(name, parameters, path, given, call)                                                            \
    INTERPOSE(int, own_##name, #name, parameters)                                                            \
    {                                                                                                        \
        check_strings(#name, path, words);                                                                   \
        stop_if_unreachable(path);                                                                           \
        bool is_checked = may_check_at_end();                                                                \
        if (is_checked)                                                                                      \
            exit_checks_before_exec(CALL_NAMED("exec"));                                                     \
        char *const *all = WITH_INHERITANCE(given);                                                                \
        unsigned changes = signals_before_exec();                                                            \
        int result = call;                                                                                   \
        signals_after_exec(changes);                                                                         \
        if (is_checked)                                                                                      \
            exit_checks_after_failed_exec();                                                                 \
        return result;                                                                                       \
    }

#define WORDS char *const *words
#define VARIABLES char *const *variables
EXEC(execv, (const char *path, WORDS), path, environ,
     all == environ ? NEXT(execv)(path, words) : NEXT(execve)(path, words, all))
EXEC(execvp, (const char *path, WORDS), path, environ,
     all == environ ? NEXT(execvp)(path, words) : NEXT(execvpe)(path, words, all))
EXEC(execve, (const char *path, WORDS, VARIABLES), path, variables, NEXT(execve)(path, words, all))
EXEC(execvpe, (const char *path, WORDS, VARIABLES), path, variables, NEXT(execvpe)(path, words, all))
EXEC(fexecve, (int file, WORDS, VARIABLES), NULL, variables, NEXT(fexecve)(file, words, all))
EXEC(execveat, (int folder, const char *path, WORDS, VARIABLES, int flags), path, variables,
     NEXT(execveat)(folder, path, words, all, flags))

int exits_exec(const char *path, WORDS, VARIABLES)
{
    return own_execve(path, words, variables);
}

static int exec_listed(__typeof__(own_execve) *execute, bool has_variables, const char *path, char *first,
                       va_list rest)
{
    va_list counted;
    va_copy(counted, rest);
    size_t count = 1;
    for (char *word = first; word; word = va_arg(counted, char *))
        count++;
    va_end(counted);
    char **words = __builtin_alloca(count * sizeof *words);
    for (size_t i = 0; i < count; i++)
        words[i] = i ? va_arg(rest, char *) : first;
    return execute(path, words, has_variables ? va_arg(rest, char **) : environ);
}

#define EXEC_LISTED(name, execute, has_variables)                                                            \
    INTERPOSE(int, own_##name, #name, (const char *path, char *first, ...))                                  \
    {                                                                                                        \
        va_list rest;                                                                                        \
        va_start(rest, first);                                                                               \
        int result = exec_listed(execute, has_variables, path, first, rest);                                 \
        va_end(rest);                                                                                        \
        return result;                                                                                       \
    }

EXEC_LISTED(execl, own_execve, false)
EXEC_LISTED(execle, own_execve, true)
EXEC_LISTED(execlp, own_execvpe, false)

void exits_note_stderr_closing(const struct registers *caller)
{
    if (!may_look_at_heap() && !(options.only_marker && !start_is_tracking()))
        return;
    if (exit_frames_walk(caller, 0, NULL, NULL))
        standard_error_keep();
    else if (!process_is_forked() && !options.log)
        standard_error_part();
}

#define SPAWN(name)                                                                                          \
    INTERPOSE(int, own_##name, #name,                                                                        \
              (pid_t * child, const char *path, const void *actions, const void *how, WORDS, VARIABLES))     \
    {                                                                                                        \
        access_check_string(#name, path);                                                                    \
        inheritance_reaches(path);                                                                           \
        char *const *all = WITH_INHERITANCE(variables);                                                            \
        unsigned changes = signals_before_exec();                                                            \
        int error = NEXT_AS(own_##name, #name)(child, path, actions, how, words, all);                       \
        signals_after_exec(changes);                                                                         \
        return error;                                                                                        \
    }

SPAWN(posix_spawn)
SPAWN(posix_spawnp)

INTERPOSE(int, own_system, "system", (const char *command))
{
    access_check_string("system", command);
    char **own = environ;
    bool is_replaced = inheritance_replace_environ(WITH_INHERITANCE(own), "system");
    unsigned changes = signals_before_exec();
    int status = NEXT(system)(command);
    signals_after_exec(changes);
    if (is_replaced)
        environ = own;
    return status;
}
