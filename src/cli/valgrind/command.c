/* ckalloc-valgrind. It becomes the program, which so keeps the pid, input, signals and exit status. */
#include "base/options/options.h"
#include "base/suppress/suppression.h"
#include "base/system/sys.h"
#include "cli/launch/environment.h"
#include "cli/launch/program.h"
#include "cli/suppress/piped_files.h"
#include "cli/valgrind/hand_over.h"
#include "cli/valgrind/listener.h"

#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <unistd.h>

enum { MOST_DEPTH = 64, DEPTH_FOR_SUPPRESSIONS = 32, MOST_GUARD_SIZE = 4096 };

/* The user's own CKALLOC_ settings come first. */
#define OFFER(pairs, name, value)                                                                            \
    (OPTION_WAS_GIVEN(name) ? (void)0 : environment_add_pair(pairs, #name, value))

static const char *digits(uint64_t number)
{
    static char space[24];
    snprintf(space, sizeof space, "%lu", number);
    return space;
}

static void add_suppressions(struct text *pairs)
{
    struct text paths = {0};
    text_add(&paths, options.suppressions ? options.suppressions : "");
    for (size_t i = 0; i < settings.suppressions.count; i++) {
        const char *path = piped_files_replace(settings.suppressions.items[i]);
        text_add(&paths, paths.length ? ":" : "");
        size_t start = paths.length;
        sys_absolute_path(NULL, path, strlen(path), &paths);
        if (strchr(text_string(&paths) + start, ':'))
            fail(STATUS_REFUSED, "--suppressions=%s: the file's whole path must have no colon in it", path);
    }
    struct text problem = {0};
    if (!suppressions_add_files(&(struct suppressions){0}, text_string(&paths), &problem))
        fail(STATUS_REFUSED, "%.*s", (int)problem.length - 1, text_string(&problem));
    if (paths.length)
        environment_add_pair(pairs, "suppressions", text_string(&paths));
    text_release(&paths);
}

static const char *leaks_to_send(void)
{
    bool is_full = settings.leak_check == LEAK_CHECK_FULL;
    if (settings.leak_check == LEAK_CHECK_NO || (!is_full && settings.is_quiet))
        return "off";
    return is_full && (settings.shown_kinds | settings.error_kinds) & 1U << LOSS_REACHABLE ? "all" : "on";
}

static struct text library_options(void)
{
    struct text pairs = {0};
    environment_read_options(&pairs);
    OFFER(&pairs, check_accesses, "on");
    if (settings.checks_unset && (options.check_accesses || !OPTION_WAS_GIVEN(check_accesses)))
        OFFER(&pairs, check_uninitialised, "on");
    OFFER(&pairs, strict, "on");
    OFFER(&pairs, quarantine, digits(smaller(settings.quarantine, (size_t)1 << 40)));
    OFFER(&pairs, guard_size, digits(smaller(larger(settings.guard_size, 1), MOST_GUARD_SIZE)));
    uint64_t depth = larger(settings.callers, settings.suppressions.count ? DEPTH_FOR_SUPPRESSIONS : 1);
    OFFER(&pairs, depth, digits(smaller(depth, MOST_DEPTH)));
    environment_add_pair(&pairs, "on_error", "continue");
    environment_add_pair(&pairs, "exit_code", digits(settings.exit_code & 0xff));
    environment_add_pair(&pairs, "leaks", leaks_to_send());
    if (settings.alignment > _Alignof(max_align_t))
        environment_add_pair(&pairs, "alignment", digits(settings.alignment));
    add_suppressions(&pairs);
    return pairs;
}

/* Valgrind makes the main stack itself. Here it is the kernel's, which goes by the limit at exec. */
static void raise_stack_limit(void)
{
    struct rlimit limit;
    if (getrlimit(RLIMIT_STACK, &limit) != 0 || settings.stack_size <= limit.rlim_cur)
        return;
    if (setrlimit(RLIMIT_STACK, &(struct rlimit){settings.stack_size, limit.rlim_max}) != 0) {
        say("--main-stacksize=%lu is above the hard limit, so the stack gets %lu bytes", settings.stack_size,
            limit.rlim_max);
        setrlimit(RLIMIT_STACK, &(struct rlimit){limit.rlim_max, limit.rlim_max});
    }
}

int main(int argc, char **argv)
{
    setvbuf(stderr, NULL, _IOLBF, BUFSIZ);
    settings_read(argc, argv);
    const char *path = program_find(settings.program[0]);
    const char *obstacle = program_obstacle(path);
    if (obstacle || (obstacle = program_obstacle_at_end(path)))
        hand_over(argv, obstacle);
    struct text pairs = library_options();
    environment_set_preload(false);

    struct checked_process *first =
        checked_process_begin(&(struct new_process){getpid(), getppid(), settings.program, environ}, false);
    if (settings.missed.length && !settings.is_quiet)
        memcheck_line(first->log, "ckalloc ignores %s, so Valgrind's verdict may differ",
                      text_string(&settings.missed));
    fflush(NULL);

    environment_add_pair(&pairs, "listener", listener_launch(first));
    environment_set_options(text_string(&pairs));
    raise_stack_limit();
    program_execute(path, settings.program, environ);
}
