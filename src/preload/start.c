#include "preload/start.h"

#include "base/options/options.h"
#include "base/system/lock.h"
#include "base/system/process.h"
#include "base/system/sys.h"
#include "control/server.h"
#include "heap/pattern.h"
#include "heap/protection.h"
#include "heap/span.h"
#include "preload/calls/observed.h"
#include "preload/choice.h"
#include "preload/exits.h"
#include "preload/for_tcl.h"
#include "preload/fork.h"
#include "preload/next.h"
#include "preload/operators.h"
#include "preload/redirect.h"
#include "preload/signals.h"
#include "report/gaps.h"
#include "report/known_faults.h"
#include "report/listener_client.h"
#include "report/log.h"
#include "report/output_file.h"
#include "report/pending_line.h"
#include "report/standard_error.h"
#include "stack/helper.h"
#include "stack/module.h"
#include "track/accesses/rewriting.h"
#include "track/exit/inheritance.h"
#include "track/experiment/experiment.h"
#include "track/faults/fault.h"
#include "track/packets/own_malloc.h"
#include "track/packets/schedule.h"
#include "track/packets/thread.h"

#include <dlfcn.h>
#include <errno.h>
#include <sys/auxv.h>

enum { STATUS_BAD_OPTION = 125 };

struct surroundings surroundings;

/* Both starts come before the program has threads: creating one allocates. */
static enum { UNSTARTED, PASSING_ON, TRACKING, TRACKING_WITH_HEAP } stage;

static bool file_is_usable(const char *name, const char *pattern, struct text *messages)
{
    int error = pattern ? output_check(pattern) : 0;
    if (error) {
        text_format(messages, "CKALLOC_%s=", name);
        text_add_escaped(messages, pattern, KEEP_BLANKS);
        text_format(messages, ": expected a file that can be written: %s\n", sys_error_text(error));
    }
    return !error;
}

static bool files_are_usable(struct text *messages)
{
    if (!file_is_usable("LOG", options.log, messages) || !file_is_usable("JSON", options.json, messages) ||
        !file_is_usable("ONEXIT", options.onexit, messages))
        return false;
    size_t length = messages->length;
    text_add(messages, "CKALLOC_SUPPRESSIONS: ");
    bool loaded = known_faults_load(messages);
    messages->length = loaded ? length : messages->length;
    return loaded;
}

/* Returns whether this program is one to track. */
static bool read_options(void)
{
    char space[256];
    struct text messages = TEXT_IN(space);
    bool usable =
        options_read_environment(getauxval(AT_SECURE) ? NULL : process_first_environment(), &messages);
    bool chosen = choice_is_this_program();
    if (!usable || (chosen && !files_are_usable(&messages))) {
        options.log = NULL;
        log_fault(&messages);
        sys_call(SYS_exit_group, STATUS_BAD_OPTION);
    }
    if (chosen) {
        options.check_accesses |= options.check_uninitialised;
        log_lines(&messages);
    }
    text_release(&messages);
    return chosen;
}

static bool malloc_is_ours(void)
{
    const struct link_map *definer = dynamic_definer(dynamic_first_module(), "malloc");
    if (definer == dynamic_own_module() || (options.check_accesses && own_malloc_prepare()))
        return true;
    struct dynamic_module other = dynamic_module_of(definer);
    bool is_another_copy = dynamic_symbol(&other, "ck_memory");
    if (!is_another_copy)
        gap_report("own-malloc", "nothing is tracked: the malloc of %s comes before ckalloc's",
                   other.path[0] ? base_name(other.path) : "the program itself");
    return false;
}

static COLD void start(void)
{
    int saved_errno = errno;
    unsigned before = own_work_begin();
    stage = PASSING_ON;
    process_note_pid();
    standard_error_adopt();
    for_tcl_keep_quiet_until_used();
    if (read_options() && listener_start() && malloc_is_ours()) {
        stage = TRACKING;
        pending_line_write();
        if (options_are_for_gate())
            fault_reserve_room();
        protection_keeps_contents = known_faults_cover_accesses() || options.gen_suppressions;
        stack_capture_start();
        experiment_start();
        observed_start();
        helper_locate();
        patterns_start(options_low_guard(), options_high_guard());
        schedule_start();
        rewriting_start();
        own_malloc_divert();
        fork_start();
        signals_start();
    } else {
        options.check_calls = options.strict = false;
    }
    own_work_end(before);
    errno = saved_errno;
}

static COLD void prepare_heap(void)
{
    int saved_errno = errno;
    unsigned before = own_work_begin();
    stage = TRACKING_WITH_HEAP;
    struct next_allocator next = {dlsym(RTLD_NEXT, "malloc"), dlsym(RTLD_NEXT, "free")};
    /* A preload that wraps dlsym changes which module "next" is counted from. */
    if (!next.allocate || (void *)next.allocate == dynamic_own("malloc"))
        next = (struct next_allocator){dynamic_next("malloc"), dynamic_next("free")};
    spans_start(next);
    threads_start();
    const struct link_map *definer = dynamic_definer(dynamic_own_module()->l_next, "malloc");
    surroundings = (struct surroundings){
        module_loader_range(), definer && module_path_is_runtime(definer->l_name), operators_are_replaced()};
    if (surroundings.next_is_libc && feature_allowed(FEATURE_REDIRECT))
        redirect_lookups_in(definer);
    own_work_end(before);
    errno = saved_errno;
}

bool start_is_tracking(void)
{
    if (unlikely(stage == UNSTARTED))
        start();
    return stage >= TRACKING;
}

bool start_heap(void)
{
    if (unlikely(stage != TRACKING_WITH_HEAP) && start_is_tracking() && !locks_held)
        prepare_heap();
    return stage >= TRACKING;
}

/* These two need libc to be fully set up, which the first allocation cannot count on. */
static __attribute__((constructor)) void finish_starting(void)
{
    bool is_tracking = start_is_tracking();
    unsigned before = own_work_begin();
    inheritance_start();
    own_work_end(before);
    if (!is_tracking && !options.only_marker && !options.failed_pid && !gap_cause(0))
        return;
    exits_start();
    if (is_tracking && feature_allowed(FEATURE_REDIRECT))
        redirect_later_modules();
    if (options.control && start_heap())
        server_start();
}
