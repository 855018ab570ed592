/* The option table, and the values that the options have. */
#pragma once

#include "base/compiler.h"
#include "base/text/text.h"

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum trace_mode { TRACE_OFF, TRACE_ON, TRACE_FULL };
enum leaks_mode { LEAKS_OFF, LEAKS_ON, LEAKS_ALL };
enum on_error { ON_ERROR_ABORT, ON_ERROR_EXIT, ON_ERROR_CONTINUE, ON_ERROR_BREAK };
enum pages_mode { PAGES_OFF, PAGES_HIGH, PAGES_LOW, PAGES_EXACT };

/* A share counts in hundredths of a percent. */
enum { PERCENT = 100, DEFAULT_SHARE = 3 * PERCENT };

/* Bits of `disable`, in the order of their names in option_values.c. */
enum feature {
    FEATURE_REDIRECT = 1 << 0,
    FEATURE_GUARD_REGIONS = 1 << 1,
    FEATURE_WRITE_TRACKING = 1 << 2,
    FEATURE_HUGE_PAGES = 1 << 3,
    FEATURE_AVX2 = 1 << 4,
    FEATURE_AVX512 = 1 << 5,
    FEATURE_FIND_OBJECT = 1 << 6,
    FEATURE_PAGEMAP = 1 << 7,
};

struct watch_target {
    uint64_t number; /* 0 when watching a stack, or nothing */
    uint64_t stack_hash;
    uint64_t size; /* narrows a stack's packets, if has_size */
    bool has_size;
    bool low;
};

struct count_range {
    uint64_t least, most;
};

struct packet_filter {
    bool given;
    struct count_range size, number;
    const char *site_file; /* NULL for any site */
    uint64_t site_line;    /* 0 for any line */
    uint64_t stack_hash;   /* 0 for any stack */
    uint64_t every;
};

struct failure_plan {
    uint64_t number;
    bool from_then_on;
};

/* Strings are NULL when unset, and are never freed. Paths are absolute; `%p` is still in them. */
struct options {
    uint64_t trace, validate, init, check_calls, strict, on_error, quarantine, depth;
    uint64_t trace_on_at_malloc, validate_on_at_malloc, validate_every, break_on_malloc;
    uint64_t guard_size, low_guard_size, high_guard_size; /* 0 when unset: see options_low_guard */
    uint64_t leaks, info, exit_code, pages, pages_budget, limit, control, disable;
    uint64_t check_accesses, check_uninitialised;
    uint64_t sample, gen_suppressions, unused_suppressions;
    uint64_t traps_reads; /* no option: set by the plan of a run of `find` */
    uint64_t alignment;   /* the least of every packet, if not 0 */
    uint64_t failed_pid;  /* this process had earned EXIT_CODE before an exec */
    const char *experiment, *listener, *only_marker;
    const char *skip, *suppressions, *onexit, *log, *json, *only;
    struct watch_target watch;
    struct packet_filter pages_for;
    struct failure_plan fail_on_malloc;
};

enum option_type {
    OPTION_SWITCH,
    OPTION_COUNT,
    OPTION_SIZE,
    OPTION_SHARE,
    OPTION_TRACE,
    OPTION_LEAKS,
    OPTION_ON_ERROR,
    OPTION_PAGES,
    OPTION_NAMES,
    OPTION_FILE,
    OPTION_FILES, /* colon-separated */
    OPTION_WATCH,
    OPTION_FILTER,
    OPTION_FAILURE,
    OPTION_FEATURES,
};

/* Arrays rather than pointers: a table with no relocations costs a starting process nothing. */
struct option_spec {
    char name[24]; /* lower case, with underscores */
    enum option_type type;
    bool at_run_time;
    uint16_t offset, size; /* of its field in struct options */
    uint64_t least, most;
    char shown_default[8];
    char help[88];
};

extern const struct option_spec option_specs[];
extern const size_t option_count; /* without the private ones, which follow them */
extern INTERNAL struct options options;

/* Finds an option whatever the case of `name`, and with dashes for underscores. */
const struct option_spec *option_find(const char *name, size_t length);
const struct option_spec *option_nearest(const char *name, size_t length);

/* Sets one option; an empty value gives the default. On a value that cannot be used it changes nothing,
 * appends "expected ..." to `problem` and returns false. */
bool option_set(const struct option_spec *spec, const char *value, size_t length, struct text *problem);

/* Appends the present value of an option that can be set at run time. */
void option_show(const struct option_spec *spec, struct text *out);

/* Reads the CKALLOC_ variables, then CKALLOC_OPTIONS. That holds blank-separated name=value pairs, where
 * any part may stand in single or double quotes, as in a shell but with no backslash escapes; the last
 * pair for a name wins. Appends a line to `messages` for each unknown name and each unusable value, and
 * returns false if there was one of the latter. */
bool options_read_environment(char *const *environment, struct text *messages);

/* Whether an option has a value of the user's, even if that equals its default. */
bool option_was_given(size_t offset);
#define OPTION_WAS_GIVEN(name) option_was_given(offsetof(struct options, name))

size_t options_low_guard(void);
size_t options_high_guard(void);

static inline bool feature_allowed(enum feature feature)
{
    return !(options.disable & feature);
}

/* Whether a verdict rests on this run. */
static inline bool options_are_for_gate(void)
{
    return options.exit_code || options.json || options.listener;
}

/* An unset value is known by its fill, so the check of those outranks INIT. */
static inline bool options_fill_is_on(void)
{
    return load_relaxed(&options.init) || options.check_uninitialised;
}

static inline bool options_watch_is_on(void)
{
    return options.watch.number || options.watch.stack_hash;
}

/* Whether a correct program's accesses may trap, or the user has asked to see every access that does. */
static inline bool options_ask_for_traps(void)
{
    return options.pages || options_watch_is_on() || options.traps_reads;
}

/* The user's own choice of packets for pages replaces ours, and tests of all accesses need none. */
static inline bool options_sampling_is_on(void)
{
    return load_relaxed(&options.sample) && !options_ask_for_traps() && !options.check_accesses;
}
