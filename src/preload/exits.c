#include "preload/exits.h"

#include "base/options/options.h"
#include "base/system/lock.h"
#include "base/system/process.h"
#include "heap/readable.h"
#include "preload/choice.h"
#include "preload/next.h"
#include "preload/route.h"
#include "preload/start.h"
#include "report/standard_error.h"
#include "stack/exit_frames.h"
#include "track/exit/exit_checks.h"
#include "track/exit/fatal_report.h"
#include "track/faults/access.h"
#include "track/faults/validate.h"

#include <stdarg.h>
#include <stdlib.h>
#include <unistd.h>

int register_exit_handler(void (*handler)(void *), void *argument, void *module) __asm__("__cxa_atexit");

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

static void at_exit(void *unused)
{
    (void)unused;
    choice_tell_if_none();
    if (!may_check_at_end())
        return;
    int status = exit_checks_after_cleanup(CALL_NAMED("exit"));
    fatal_report_await();
    /* libc lets a handler exit again: the other handlers run, streams are flushed, and this status counts. */
    if (status)
        exit(status);
}

/* Registered before the loader's own handler and tied to no module, it runs after every destructor. */
void exits_start(void)
{
    unsigned before = own_work_begin();
    register_exit_handler(at_exit, NULL, NULL);
    own_work_end(before);
}

#define SUDDEN_EXIT(name)                                                                                    \
    INTERPOSE(void, own_##name, #name, (int status))                                                         \
    {                                                                                                        \
        choice_tell_if_none();                                                                               \
        int chosen = may_check_at_end() ? exit_checks_without_cleanup(CALL_NAMED(#name)) : 0;                \
        NEXT(name)(chosen ? chosen : status);                                                                \
    }

SUDDEN_EXIT(_exit)
SUDDEN_EXIT(_Exit)
SUDDEN_EXIT(quick_exit)

static void check_strings(const char *call_name, const char *path, char *const *words)
{
    access_check_string(call_name, path);
    for (; words && !address_is_unreadable((uintptr_t)words) && *words; words++)
        access_check_string(call_name, *words);
}

#define EXEC(name, parameters, arguments, path)                                                              \
    INTERPOSE(int, own_##name, #name, parameters)                                                            \
    {                                                                                                        \
        check_strings(#name, path, words);                                                                   \
        if (may_check_at_end())                                                                              \
            validate_all(CALL_NAMED("exec"));                                                                \
        return NEXT(name) arguments;                                                                         \
    }

EXEC(execv, (const char *path, char *const *words), (path, words), path)
EXEC(execvp, (const char *path, char *const *words), (path, words), path)
EXEC(execve, (const char *path, char *const *words, char *const *variables), (path, words, variables), path)
EXEC(execvpe, (const char *path, char *const *words, char *const *variables), (path, words, variables), path)
EXEC(fexecve, (int file, char *const *words, char *const *variables), (file, words, variables), NULL)
EXEC(execveat, (int folder, const char *path, char *const *words, char *const *variables, int flags),
     (folder, path, words, variables, flags), path)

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
