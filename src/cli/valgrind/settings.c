#include "cli/valgrind/settings.h"

#include "base/compiler.h"
#include "base/text/glob.h"
#include "ckalloc_config.h"
#include "cli/valgrind/flag_files.h"
#include "cli/valgrind/hand_over.h"

#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define KIND_BIT(kind) (1U << (kind))

struct settings settings = {
    .tool = "memcheck",
    .shows_mismatches = true,
    .frees_runtime = true,
    .leak_check = LEAK_CHECK_SUMMARY,
    .shown_kinds = KIND_BIT(LOSS_DEFINITE) | KIND_BIT(LOSS_POSSIBLE),
    .error_kinds = KIND_BIT(LOSS_DEFINITE) | KIND_BIT(LOSS_POSSIBLE),
    .callers = 12,
    .leak_frames = UINT64_MAX,
    .checks_unset = true,
    .guard_size = 16,
    .quarantine = 20000000,
    .log = {.kind = TO_DESCRIPTOR, .descriptor = STDERR_FILENO},
};

static bool wants_help, wants_version;

/* The index of `value` among some words, or -1. */
static int choice(struct slice value, const char *words)
{
    struct slice rest = slice_of(words);
    for (int index = 0; rest.length; index++) {
        struct slice word;
        slice_split(&rest, ',', &word);
        if (word.length == value.length && memcmp(word.bytes, value.bytes, word.length) == 0)
            return index;
    }
    return -1;
}

/* Each reader returns NULL, or what it expected. */

static const char *read_bare(const char *value, bool *field)
{
    *field = true;
    return *value ? "no value" : NULL;
}

static const char *read_yes_no(const char *value, bool *field)
{
    int index = choice(slice_of(value), "no,yes");
    *field = index > 0;
    return index < 0 ? "no or yes" : NULL;
}

static const char *read_yes_no_all(const char *value, bool *field)
{
    return read_yes_no(strcmp(value, "all") == 0 ? "yes" : value, field) ? "no, yes or all" : NULL;
}

static const char *read_count(const char *value, uint64_t *field)
{
    struct slice rest = slice_of(value);
    return slice_take_number(&rest, 10, field) && !rest.length ? NULL : "a number";
}

static const char *read_alignment(const char *value, uint64_t *field)
{
    bool is_usable = !read_count(value, field) && *field >= 16 && *field <= 4096 && !(*field & (*field - 1));
    return is_usable ? NULL : "a power of two from 16 to 4096";
}

static const char *read_string(const char *value, const char **field)
{
    *field = value;
    return NULL;
}

static const char *read_tool(const char *value, const char **field)
{
    *field = value;
    return *value ? NULL : "memcheck";
}

static const char *read_another(const char *value, struct strings *field)
{
    strings_add(field, value);
    return NULL;
}

static const char *read_leak_check(const char *value, enum leak_check *field)
{
    int index = choice(slice_of(value), "no,summary,full,yes");
    *field = index > LEAK_CHECK_FULL || index < 0 ? LEAK_CHECK_FULL : (enum leak_check)index;
    return index < 0 ? "no, summary or full" : NULL;
}

static const char *read_resolution(const char *value, uint64_t *field)
{
    int index = choice(slice_of(value), "low,med,high");
    *field = index == 0 ? 2 : index == 1 ? 4 : UINT64_MAX;
    return index < 0 ? "low, med or high" : NULL;
}

static const char *read_kinds(const char *value, unsigned *field)
{
    *field = 0;
    for (struct slice rest = slice_of(value), word; rest.length;) {
        slice_split(&rest, ',', &word);
        int index = choice(word, "definite,indirect,possible,reachable,all,none");
        if (index < 0)
            return "all, none, or some of definite,indirect,possible,reachable";
        *field |= index < LOSS_KINDS ? KIND_BIT(index) : index == LOSS_KINDS ? KIND_BIT(LOSS_KINDS) - 1 : 0;
    }
    return NULL;
}

static const char *read_shown(const char *value, unsigned *field, unsigned added, unsigned removed)
{
    bool is_shown;
    const char *expected = read_yes_no(value, &is_shown);
    *field = is_shown ? *field | added : *field & ~removed;
    return expected;
}

static const char *read_show_reachable(const char *value, unsigned *field)
{
    return read_shown(value, field, KIND_BIT(LOSS_KINDS) - 1, KIND_BIT(LOSS_REACHABLE));
}

static const char *read_show_possible(const char *value, unsigned *field)
{
    return read_shown(value, field, KIND_BIT(LOSS_POSSIBLE), KIND_BIT(LOSS_POSSIBLE));
}

static const char *read_file(const char *value, struct destination *field)
{
    *field = (struct destination){.kind = TO_FILE, .name = value};
    return *value ? NULL : "a file name";
}

static const char *read_socket(const char *value, struct destination *field)
{
    *field = (struct destination){.kind = TO_SOCKET, .name = value};
    return *value ? NULL : "ADDRESS:PORT";
}

static const char *read_descriptor(const char *value, struct destination *field)
{
    *field =
        (struct destination){.kind = strcmp(value, "-1") == 0 ? TO_NOWHERE : TO_DESCRIPTOR, .name = value};
    return field->kind == TO_NOWHERE ? NULL : read_count(value, &field->descriptor);
}

static const char *note_missed(const char *word, const char *value, const char *values)
{
    if (glob_list_matches(values, value) && !strstr(text_string(&settings.missed), word))
        text_format(&settings.missed, "%s%s", settings.missed.length ? " " : "", word);
    return NULL;
}

static void take_flag(const char *word, const char *source);

static bool take_short_flag(const char *word, const char *source)
{
    static const char *const long_forms[] = {"--quiet", "--verbose", "--show-error-list=yes"};
    int index = choice(slice_of(word), "-q,-v,-s");
    if (index >= 0 && (size_t)index < COUNT_OF(long_forms))
        take_flag(long_forms[index], source);
    bool is_help = choice(slice_of(word), "-h,--help,--help-debug,--help-dyn-options") >= 0;
    bool is_version = strcmp(word, "--version") == 0;
    wants_help |= is_help;
    wants_version |= is_version;
    return index >= 0 || is_help || is_version || strcmp(word, "-d") == 0;
}

static void take_flag(const char *word, const char *source)
{
    if (take_short_flag(word, source))
        return;
    struct slice name = {word, strcspn(word, "=")};
    const char *value = word + name.length + (word[name.length] == '=');
    if (!slice_take_prefix(&name, "--"))
        fail(STATUS_REFUSED, "%sunknown option %s; see ckalloc-valgrind --help", source, word);
    /* A flag may name the tool that it is for, as --helgrind:history-level=none does. */
    if (!slice_take_prefix(&name, "memcheck:") && memchr(name.bytes, ':', name.length))
        return;
    const char *expected =
#define OBEYED(flag, reader, field, equivalent, help)                                                        \
    slice_is(name, flag) ? read_##reader(value, &settings.field):
#define MISSED(flag, values, equivalent) slice_is(name, flag) ? note_missed(word, value, values):
#define IDLE(flag) slice_is(name, flag) ? NULL:
#include "cli/launch/valgrind_flags.def"
#undef OBEYED
#undef MISSED
#undef IDLE
        "";
    if (expected && !*expected)
        fail(STATUS_REFUSED, "%sunknown option %s; see ckalloc-valgrind --help", source, word);
    if (expected)
        fail(STATUS_REFUSED, "%s%s: expected %s", source, word, expected);
}

static struct strings sources;

/* Flags are judged only once the tool is known, since another tool has others. */
static void keep_flag(const char *word, const char *source)
{
    strings_add(&settings.flags, word);
    strings_add(&sources, formatted("%s", source));
    if (strncmp(word, "--tool=", strlen("--tool=")) == 0)
        take_flag(word, source);
}

static _Noreturn void show_help(void)
{
    static const char *const lines[][2] = {
#define OBEYED(flag, reader, field, equivalent, help) {flag, help},
#define MISSED(flag, values, equivalent)
#define IDLE(flag)
#include "cli/launch/valgrind_flags.def"
    };
    puts("usage: ckalloc-valgrind [FLAG...] PROGRAM [ARGUMENT...]\n\n"
         "Checks a program's heap with ckalloc, from memcheck's command line and in memcheck's words.\n");
    for (size_t i = 0; i < COUNT_OF(lines); i++)
        printf("  --%s%s\n", lines[i][0], lines[i][1]);
    puts("\nMemcheck's other flags are accepted. More are read from ~/.valgrindrc, VALGRIND_OPTS and\n"
         "./.valgrindrc.");
    close_output(stdout, "the help");
    exit(STATUS_CLEAN);
}

static void check_together(void)
{
    if (wants_help)
        show_help();
    if (wants_version) {
        /* Scripts choose their flags by the first number, and some take the line for one word. */
        puts("valgrind-3.19.0-ckalloc-" CK_VERSION);
        exit(STATUS_CLEAN);
    }
    if (settings.exits_on_first_error && !settings.exit_code)
        fail(STATUS_REFUSED, "--exit-on-first-error=yes needs --error-exitcode=N, with N not 0");
    if (settings.wants_xml && !settings.xml.name)
        fail(STATUS_REFUSED, "--xml=yes needs --xml-file, --xml-fd or --xml-socket");
    if (!settings.callers)
        fail(STATUS_REFUSED, "--num-callers=0: expected 1 or more");
    if (!settings.program[0])
        fail(STATUS_REFUSED, "no program to run; see ckalloc-valgrind --help");
}

void settings_read(int argc, char **argv)
{
    int end = 1;
    bool reads_files = true;
    for (; end < argc && argv[end][0] == '-' && strcmp(argv[end], "--") != 0; end++)
        reads_files &= strcmp(argv[end], "--command-line-only=yes") != 0;
    if (reads_files)
        flag_files_visit(keep_flag);
    for (int i = 1; i < end; i++)
        keep_flag(argv[i], "");
    /* Before --help, by which configure scripts ask whether a tool is there. */
    if (strcmp(settings.tool, "memcheck") != 0)
        hand_over(argv, formatted("--tool=%s: ckalloc-valgrind stands in for memcheck alone", settings.tool));
    for (size_t i = 0; i < settings.flags.count; i++)
        take_flag(settings.flags.items[i], sources.items[i]);
    settings.program = argv + end + (end < argc && strcmp(argv[end], "--") == 0);
    check_together();
    if (settings.wants_xml)
        settings.leak_check = LEAK_CHECK_FULL;
    settings.is_quiet &= !settings.is_verbose;
    settings.lists_errors |= settings.is_verbose;
}
