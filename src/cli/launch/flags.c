#include "cli/launch/flags.h"

#include "base/compiler.h"
#include "base/options/option_values.h"
#include "cli/common/messages.h"
#include "cli/help.h"
#include "cli/launch/equivalents.h"
#include "cli/suppress/piped_files.h"

#include <getopt.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

/* Each flag has a code of its own, or getopt_long would not see that an abbreviation is ambiguous. */
enum {
    FLAG_HELP = 'h',
    FLAG_VERSION = 256,
    FLAG_TCL,
    FLAG_GDB,
    FLAG_GDB_ARGUMENT,
    FLAG_QUICK,
    FLAG_REPEAT,
    FLAG_UNPOOL,
    FLAG_FIRST_OPTION
};

static const struct option own_flags[] = {
    {"help", no_argument, NULL, FLAG_HELP},
    {"version", no_argument, NULL, FLAG_VERSION},
    {"tcl", no_argument, NULL, FLAG_TCL},
    {"gdb", no_argument, NULL, FLAG_GDB},
    {"gdb-arg", required_argument, NULL, FLAG_GDB_ARGUMENT},
    {"quick", no_argument, NULL, FLAG_QUICK},
    {"unpool", no_argument, NULL, FLAG_UNPOOL},
    {"repeat", required_argument, NULL, FLAG_REPEAT},
};

static bool works_bare(const struct option_spec *spec)
{
    return spec->type == OPTION_SWITCH || spec->type == OPTION_TRACE || spec->type == OPTION_LEAKS ||
           spec->type == OPTION_SHARE;
}

/* The options come first, each at its index in option_specs. Their names are kept in `names`. */
static struct option *list_flags(struct flag_name *names)
{
    struct option *flags = needed(calloc(option_count + COUNT_OF(own_flags) + 1, sizeof *flags));
    for (size_t i = 0; i < option_count; i++) {
        names[i] = flag_name_of(&option_specs[i]);
        int takes = works_bare(&option_specs[i]) ? optional_argument : required_argument;
        flags[i] = (struct option){names[i].text, takes, NULL, FLAG_FIRST_OPTION + (int)i};
    }
    memcpy(flags + option_count, own_flags, sizeof own_flags);
    return flags;
}

static const char *string_value(const struct option_spec *spec)
{
    const char *value;
    memcpy(&value, (const char *)&options + spec->offset, sizeof value);
    return value ? value : "";
}

/* The first flag replaces a variable's list, and later ones add to it. */
static void take_option(struct text *pairs, const struct option_spec *spec, const char *flag,
                        const char *value, bool is_repeated)
{
    bool is_list = spec->type == OPTION_NAMES || spec->type == OPTION_FILES;
    const char *earlier = is_list && is_repeated && *value ? string_value(spec) : "";
    if (spec->type == OPTION_FILES)
        value = piped_files_replace(value);
    struct text problem = {0};
    if (!option_set(spec, value, strlen(value), &problem))
        fail(STATUS_NOT_STARTED, "--%s=%s: %s", flag, value, text_string(&problem));
    if (*earlier) {
        char *both = formatted("%s%c%s", earlier, spec->type == OPTION_FILES ? ':' : ',', string_value(spec));
        option_set(spec, both, strlen(both), &problem);
        free(both);
    }
    /* As option_set made it absolute: the program's children may start in other folders. */
    environment_add_pair(pairs, spec->name,
                         is_list || spec->type == OPTION_FILE ? string_value(spec) : value);
}

static _Noreturn void refuse_flag(const char *word)
{
    const char *equivalent = optopt >= FLAG_VERSION ? NULL : valgrind_equivalent(word);
    if (equivalent)
        fail(STATUS_NOT_STARTED, "%s is Valgrind's flag: %s", word, equivalent);
    if (strncmp(word, "--", 2) != 0)
        fail(STATUS_NOT_STARTED, "unknown flag %s; see ckalloc --help", word);
    const char *name = word + 2;
    int length = (int)strcspn(name, "=");
    if (optopt)
        fail(STATUS_NOT_STARTED, "--%.*s takes no value", length, name);
    fail(STATUS_NOT_STARTED, "unknown flag --%.*s; the nearest is --%s", length, name,
         flag_name_of(option_nearest(name, length)).text);
}

/* In `--trace full -- program`, getopt_long takes "full" for the program. */
static void refuse_detached_value(const struct option_spec *spec, const char *flag, char **rest)
{
    union option_value parsed = {0};
    if (rest[0] && rest[1] && strncmp(rest[1], "--", 2) == 0 &&
        option_value_parse(spec, slice_of(rest[0]), &parsed))
        fail(STATUS_NOT_STARTED, "--%s %s: write --%s=%s", flag, rest[0], flag, rest[0]);
}

static uint64_t count_of_runs(const char *value)
{
    static const struct option_spec runs = {.type = OPTION_COUNT, .least = 1, .most = UINT64_MAX};
    union option_value parsed = {0};
    if (!option_value_parse(&runs, slice_of(value), &parsed))
        fail(STATUS_NOT_STARTED, "--repeat=%s: expected a count of runs, such as 50", value);
    return parsed.number;
}

struct launch launch_from_flags(int argc, char **argv)
{
    struct launch launch = {0};
    struct flag_name *names = needed(calloc(option_count, sizeof *names));
    struct option *flags = list_flags(names);
    uint64_t seen = 0;
    environment_read_options(&launch.pairs);
    for (int word = optind, code; (code = getopt_long(argc, argv, "+:h", flags, NULL)) != -1; word = optind) {
        switch (code) {
        case FLAG_HELP:
            show_help();
        case FLAG_VERSION:
            show_version();
        case ':':
            fail(STATUS_NOT_STARTED, "%s needs a value", argv[word]);
        case '?':
            refuse_flag(argv[word]);
        case FLAG_TCL:
            launch.tcl = true;
            break;
        case FLAG_QUICK:
            launch.quick = true;
            break;
        case FLAG_UNPOOL:
            launch.unpool = true;
            break;
        case FLAG_REPEAT:
            launch.repeat = count_of_runs(optarg);
            break;
        case FLAG_GDB_ARGUMENT:
            strings_add(&launch.gdb_arguments, optarg);
            __attribute__((fallthrough));
        case FLAG_GDB:
            launch.gdb = true;
            break;
        default:
            code -= FLAG_FIRST_OPTION;
            if (!optarg)
                refuse_detached_value(&option_specs[code], flags[code].name, argv + optind);
            else if (optarg == argv[word + 1] && strcmp(optarg, "--") == 0)
                fail(STATUS_NOT_STARTED, "%s needs a value", argv[word]);
            take_option(&launch.pairs, &option_specs[code], flags[code].name, optarg ? optarg : "on",
                        seen >> code & 1);
            seen |= (uint64_t)1 << code;
        }
    }
    free(flags);
    free(names);
    if (optind == argc)
        fail(STATUS_NOT_STARTED, "no program to run: put it, and its arguments, after --");
    launch.program = argv + optind;
    return launch;
}
