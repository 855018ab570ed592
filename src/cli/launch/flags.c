#include "cli/launch/flags.h"

#include "base/compiler.h"
#include "base/options/option_values.h"
#include "base/text/quoting.h"
#include "cli/common/messages.h"
#include "cli/help.h"

#include <getopt.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

/* Each flag has a code of its own, or getopt_long would not see that an abbreviation is ambiguous. */
enum { FLAG_HELP = 'h', FLAG_VERSION = 256, FLAG_TCL, FLAG_GDB, FLAG_GDB_ARGUMENT, FLAG_FIRST_OPTION };

static const struct option own_flags[] = {
    {"help", no_argument, NULL, FLAG_HELP},
    {"version", no_argument, NULL, FLAG_VERSION},
    {"tcl", no_argument, NULL, FLAG_TCL},
    {"gdb", no_argument, NULL, FLAG_GDB},
    {"gdb-arg", required_argument, NULL, FLAG_GDB_ARGUMENT},
};

static bool works_bare(const struct option_spec *spec)
{
    return spec->type == OPTION_SWITCH || spec->type == OPTION_TRACE || spec->type == OPTION_LEAKS;
}

/* The options come first, each at its index in option_specs. */
static struct option *list_flags(void)
{
    struct option *flags = needed(calloc(option_count + COUNT_OF(own_flags) + 1, sizeof *flags));
    for (size_t i = 0; i < option_count; i++) {
        char *name = needed(strdup(option_specs[i].name));
        for (char *underscore; (underscore = strchr(name, '_'));)
            *underscore = '-';
        int takes = works_bare(&option_specs[i]) ? optional_argument : required_argument;
        flags[i] = (struct option){name, takes, NULL, FLAG_FIRST_OPTION + (int)i};
    }
    memcpy(flags + option_count, own_flags, sizeof own_flags);
    return flags;
}

static void free_flags(struct option *flags)
{
    for (size_t i = 0; i < option_count; i++)
        free((char *)flags[i].name);
    free(flags);
}

void add_pair(struct text *pairs, const char *name, const char *value)
{
    text_format(pairs, "%s%s=", pairs->length ? " " : "", name);
    add_quoted(pairs, value);
}

static void read_variables(struct text *pairs)
{
    /* Mere warnings are left to the library, or they would come twice. */
    struct text messages = {0};
    if (!options_read_environment(environ, &messages)) {
        for (struct slice rest = slice_of(text_string(&messages)), line; slice_split(&rest, '\n', &line);)
            say("%.*s", (int)line.length, line.bytes);
        exit(STATUS_NOT_STARTED);
    }
    text_release(&messages);

    /* The library forgives quotes around the whole list, but only while they are around all of it. */
    const char *present = getenv("CKALLOC_OPTIONS");
    struct slice list = slice_trim(slice_of(present ? present : ""));
    struct slice inner = option_value_unwrap(list);
    if (!memchr(inner.bytes, list.bytes[0], inner.length))
        list = inner;
    text_add_bytes(pairs, list.bytes, list.length);
}

static void take_option(struct text *pairs, const struct option_spec *spec, const char *flag,
                        const char *value)
{
    struct text problem = {0};
    if (!option_set(spec, value, strlen(value), &problem))
        fail(STATUS_NOT_STARTED, "--%s=%s: %s", flag, value, text_string(&problem));
    /* As option_set made it absolute: the program's children may start in other folders. */
    if (spec->type == OPTION_FILE || spec->type == OPTION_FILES)
        memcpy(&value, (const char *)&options + spec->offset, sizeof value);
    add_pair(pairs, spec->name, value ? value : "");
}

static _Noreturn void refuse_flag(const char *word, const struct option *flags)
{
    if (strncmp(word, "--", 2) != 0)
        fail(STATUS_NOT_STARTED, "unknown flag %s; see ckalloc --help", word);
    const char *name = word + 2;
    int length = (int)strcspn(name, "=");
    if (optopt)
        fail(STATUS_NOT_STARTED, "--%.*s takes no value", length, name);
    fail(STATUS_NOT_STARTED, "unknown flag --%.*s; the nearest is --%s", length, name,
         flags[option_nearest(name, length) - option_specs].name);
}

/* In `--trace full -- program`, getopt_long takes "full" for the program. */
static void refuse_detached_value(const struct option_spec *spec, const char *flag, char **rest)
{
    union option_value parsed = {0};
    if (rest[0] && rest[1] && strncmp(rest[1], "--", 2) == 0 &&
        option_value_parse(spec, slice_of(rest[0]), &parsed))
        fail(STATUS_NOT_STARTED, "--%s %s: write --%s=%s", flag, rest[0], flag, rest[0]);
}

struct launch launch_from_flags(int argc, char **argv)
{
    struct launch launch = {0};
    struct option *flags = list_flags();
    read_variables(&launch.pairs);
    for (int word = optind, code; (code = getopt_long(argc, argv, "+:h", flags, NULL)) != -1; word = optind) {
        switch (code) {
        case FLAG_HELP:
            show_help();
        case FLAG_VERSION:
            show_version();
        case ':':
            fail(STATUS_NOT_STARTED, "%s needs a value", argv[word]);
        case '?':
            refuse_flag(argv[word], flags);
        case FLAG_TCL:
            launch.tcl = true;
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
            take_option(&launch.pairs, &option_specs[code], flags[code].name, optarg ? optarg : "on");
        }
    }
    free_flags(flags);
    if (optind == argc)
        fail(STATUS_NOT_STARTED, "no program to run: put it, and its arguments, after --");
    launch.program = argv + optind;
    return launch;
}
