#include "preload/exits.h"

#include "base/system/lock.h"
#include "base/system/process.h"
#include "preload/next.h"
#include "preload/route.h"
#include "preload/start.h"
#include "report/log.h"
#include "stack/exit_frames.h"
#include "track/exit/exit_checks.h"
#include "track/exit/fatal_report.h"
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

static void at_exit(void *unused)
{
    (void)unused;
    if (!may_look_at_heap())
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
        int chosen = may_look_at_heap() ? exit_checks_without_cleanup(CALL_NAMED(#name)) : 0;                \
        NEXT(name)(chosen ? chosen : status);                                                                \
    }

SUDDEN_EXIT(_exit)
SUDDEN_EXIT(_Exit)
SUDDEN_EXIT(quick_exit)

#define EXEC(name, parameters, arguments)                                                                    \
    INTERPOSE(int, own_##name, #name, parameters)                                                            \
    {                                                                                                        \
        if (may_look_at_heap())                                                                              \
            validate_all(CALL_NAMED("exec"));                                                                \
        return NEXT(name) arguments;                                                                         \
    }

EXEC(execv, (const char *path, char *const *words), (path, words))
EXEC(execvp, (const char *path, char *const *words), (path, words))
EXEC(execve, (const char *path, char *const *words, char *const *variables), (path, words, variables))
EXEC(execvpe, (const char *path, char *const *words, char *const *variables), (path, words, variables))
EXEC(fexecve, (int file, char *const *words, char *const *variables), (file, words, variables))
EXEC(execveat, (int folder, const char *path, char *const *words, char *const *variables, int flags),
     (folder, path, words, variables, flags))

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
    if (may_look_at_heap() && exit_frames_walk(caller, 0, NULL, NULL))
        log_keep_stderr();
}
