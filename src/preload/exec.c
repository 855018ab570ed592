#include "preload/exec.h"

#include "base/glibc/insides.h"
#include "base/options/options.h"
#include "preload/exits.h"
#include "preload/next.h"
#include "preload/route.h"
#include "preload/signals.h"
#include "track/accesses/access.h"
#include "track/exit/exit_checks.h"
#include "track/exit/inheritance.h"

#include <pthread.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

static void check_list(const char *call_name, char *const *list)
{
    for (char *const *at = list; at; at++) {
        bool may_be_new_page = at == list || (uintptr_t)at % (4 * KIB) < sizeof *at;
        if ((may_be_new_page && address_is_unreadable((uintptr_t)at)) || !*at)
            return;
        access_check_string(call_name, *at);
    }
}

static void check_strings(const char *call_name, const char *path, char *const *words, char *const *variables)
{
    access_check_string(call_name, path);
    check_list(call_name, words);
    check_list(call_name, variables);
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
        check_strings(#name, path, words, given);                                                            \
        stop_if_unreachable(path);                                                                           \
        bool is_checked = exits_prepare_last_check();                                                        \
        if (is_checked)                                                                                      \
            exit_checks_before_exec(CALL_NAMED("exec"));                                                     \
        char *const *all = WITH_INHERITANCE(given);                                                          \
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

int exec_system_call(const char *path, WORDS, VARIABLES)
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

#define SPAWN(name)                                                                                          \
    INTERPOSE(int, own_##name, #name,                                                                        \
              (pid_t * child, const char *path, const void *actions, const void *how, WORDS, VARIABLES))     \
    {                                                                                                        \
        check_strings(#name, path, words, variables);                                                        \
        inheritance_reaches(path);                                                                           \
        char *const *all = WITH_INHERITANCE(variables);                                                      \
        unsigned changes = signals_before_exec();                                                            \
        int error = NEXT_AS(own_##name, #name)(child, path, actions, how, words, all);                       \
        signals_after_exec(changes);                                                                         \
        return error;                                                                                        \
    }

SPAWN(posix_spawn)
SPAWN(posix_spawnp)

INTERPOSE(int, own_system, "system", (const char *command))
{
    check_strings("system", command, NULL, environ);
    char **own = environ;
    bool is_replaced = inheritance_replace_environ(WITH_INHERITANCE(own), "system");
    unsigned changes = signals_before_exec();
    int status = NEXT(system)(command);
    signals_after_exec(changes);
    if (is_replaced)
        environ = own;
    return status;
}

/* popen allocates under a lock that our fork handler cannot take, so it does that under one that it can. */
INTERPOSE(FILE *, own_popen, "popen", (const char *command, const char *mode))
{
    check_strings("popen", command, NULL, environ);
    int cancel_state;
    pthread_setcancelstate(PTHREAD_CANCEL_DISABLE, &cancel_state);
    char **own = environ;
    bool is_replaced = inheritance_replace_environ(WITH_INHERITANCE(own), "popen");
    glibc_lock_streams();
    unsigned changes = signals_before_exec();
    FILE *stream = NEXT(popen)(command, mode);
    signals_after_exec(changes);
    glibc_unlock_streams();
    if (is_replaced)
        environ = own;
    pthread_setcancelstate(cancel_state, NULL);
    return stream;
}
