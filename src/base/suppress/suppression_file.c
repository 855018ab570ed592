#include "base/suppress/suppression.h"

#include "base/suppress/text_file.h"
#include "base/system/sys.h"

#include <errno.h>
#include <string.h>

struct parser {
    struct slice rest, line;
    unsigned line_number;
    const char *path;
    struct suppressions *set;
    struct frame_pattern frames[MOST_SUPPRESSION_FRAMES];
    unsigned frame_count;
};

/* Passes over blank lines and comments. */
static bool next_line(struct parser *parser)
{
    while (slice_take_line(&parser->rest, &parser->line)) {
        parser->line_number++;
        if (parser->line.length && parser->line.bytes[0] != '#')
            return true;
    }
    return false;
}

static const char *add_frame(struct parser *parser, enum pattern_kind kind, const char *before,
                             struct slice glob, const char *after)
{
    /* No stack that we keep is long enough to tell further frames apart. */
    if (parser->frame_count == MOST_SUPPRESSION_FRAMES)
        return NULL;
    struct frame_pattern *frame = &parser->frames[parser->frame_count++];
    *frame = (struct frame_pattern){.kind = kind};
    if (kind == PATTERN_SOURCE) {
        struct slice number = glob;
        uint64_t line;
        if (slice_split(&number, ':', &glob) &&
            (!slice_take_number(&number, 10, &line) || number.length || !(frame->line = line)))
            return "expected src:FILE or src:FILE:LINE";
    }
    size_t size = strlen(before) + glob.length + strlen(after) + 1;
    struct text copy = {.bytes = metadata_allocate(size), .capacity = size};
    if (!copy.bytes)
        return "out of memory";
    text_format(&copy, "%s%.*s%s", before, (int)glob.length, glob.bytes, after);
    frame->glob = (struct slice){copy.bytes, copy.length};
    return NULL;
}

static const char *keep(struct parser *parser, struct suppression entry, struct slice name)
{
    size_t frames_size = parser->frame_count * sizeof parser->frames[0];
    struct suppression *kept = metadata_allocate(sizeof *kept + frames_size);
    entry.name = metadata_copy_string(name.bytes, name.length);
    if (!kept || !entry.name)
        return "out of memory";
    entry.file = parser->path;
    entry.frame_count = parser->frame_count;
    *kept = entry;
    memcpy(kept->frames, parser->frames, frames_size);
    *(parser->set->last ? &parser->set->last->next : &parser->set->first) = kept;
    parser->set->last = kept;
    return NULL;
}

static bool is_other_sanitizer_kind(struct slice kind)
{
    static const char kinds[] =
        "race race_top thread mutex signal deadlock called_from_lib odr_violation undefined null alignment "
        "vptr vptr_check object-size pointer-overflow signed-integer-overflow unsigned-integer-overflow "
        "integer-divide-by-zero float-divide-by-zero float-cast-overflow shift shift-base "
        "shift-exponent bounds bool enum function nonnull-attribute returns-nonnull-attribute "
        "vla-bound unreachable return cfi implicit-signed-integer-truncation "
        "implicit-unsigned-integer-truncation implicit-integer-sign-change unsigned-shift-base";
    for (struct slice rest = slice_of(kinds), known; rest.length;) {
        slice_split(&rest, ' ', &known);
        if (known.length == kind.length && memcmp(known.bytes, kind.bytes, kind.length) == 0)
            return true;
    }
    return false;
}

static const char *parse_one_line(struct parser *parser)
{
    struct slice pattern = parser->line;
    struct slice kind;
    bool has_colon = slice_split(&pattern, ':', &kind);
    kind = slice_trim(kind);
    pattern = slice_trim(pattern);
    enum pattern_kind looks_at = slice_is_folded(kind, "interceptor_name")      ? PATTERN_CALL
                                 : slice_is_folded(kind, "interceptor_via_fun") ? PATTERN_FUNCTION
                                 : slice_is_folded(kind, "interceptor_via_lib") ? PATTERN_OBJECT
                                                                                : PATTERN_ANY_NAME;
    unsigned topics = looks_at == PATTERN_ANY_NAME ? topics_named(kind) : TOPICS_OF_MISUSE;
    if (!has_colon || !topics)
        return has_colon && is_other_sanitizer_kind(kind)
                   ? NULL
                   : "expected leak:PATTERN or another KIND:PATTERN, or { to open a Valgrind entry";
    bool from_start = slice_take_prefix(&pattern, "^");
    bool to_end = pattern.length && pattern.bytes[pattern.length - 1] == '$';
    pattern.length -= to_end;
    if (!pattern.length)
        return looks_at == PATTERN_ANY_NAME ? "expected a pattern after the colon" : NULL;
    const char *problem = add_frame(parser, looks_at, from_start ? "" : "*", pattern, to_end ? "" : "*");
    struct suppression entry = {.line = parser->line_number, .topics = topics, .is_one_line = true};
    return problem ? problem : keep(parser, entry, parser->line);
}

static const char *parse_leak_kinds(struct slice list, unsigned *topics)
{
    static const char names[][12] = {"definite", "indirect", "possible", "reachable"};
    *topics = 0;
    for (struct slice name; list.length;) {
        slice_split(&list, ',', &name);
        name = slice_trim(name);
        unsigned named = slice_is_folded(name, "all") ? TOPICS_OF_LEAKS : 0;
        for (size_t i = 0; i < COUNT_OF(names); i++)
            named |= (unsigned)slice_is_folded(name, names[i]) << i;
        if (!named && !slice_is_folded(name, "none"))
            return "expected definite, indirect, possible, reachable, all or none";
        *topics |= named;
    }
    return NULL;
}

static const char *parse_valgrind_frame(struct parser *parser)
{
    struct slice line = parser->line;
    if (slice_is(line, "..."))
        return add_frame(parser, PATTERN_ANY_FRAMES, "", line, "");
    if (slice_take_prefix_folded(&line, "fun:"))
        return add_frame(parser, PATTERN_FUNCTION, "", slice_trim(line), "");
    if (slice_take_prefix_folded(&line, "obj:"))
        return add_frame(parser, PATTERN_OBJECT, "", slice_trim(line), "");
    if (slice_take_prefix_folded(&line, "src:"))
        return add_frame(parser, PATTERN_SOURCE, "", slice_trim(line), "");
    return "expected fun:, obj:, src:, ... or }";
}

/* The size of an unset value is not known here, so the number after Value counts for nothing. */
static unsigned valgrind_topics(struct slice tools, struct slice kind)
{
    static const struct {
        char name[16];
        unsigned topics;
    } kinds[] = {
        {"Addr", TOPICS_OF_ACCESSES | TOPIC_CRASH},
        {"Param", TOPICS_OF_ACCESSES | TOPIC_UNINITIALISED},
        {"Free", TOPICS_OF_FREES},
        {"Mempool", TOPIC_INVALID_FREE},
        {"User", TOPIC_OUT_OF_BOUNDS | TOPIC_USE_AFTER_FREE | TOPIC_UNINITIALISED},
        {"SizeMismatch", TOPIC_MISMATCHED_FREE},
        {"AlignMismatch", TOPIC_MISMATCHED_FREE},
        {"Cond", TOPIC_UNINITIALISED},
        {"Value", TOPIC_UNINITIALISED},
        {"Overlap", TOPIC_OVERLAP},
        {"FishyValue", TOPIC_BAD_SIZE},
        {"BadAlign", TOPIC_BAD_ALIGNMENT},
        {"Jump", TOPIC_CRASH},
    };
    if (slice_is_folded(kind, "Leak"))
        return TOPICS_OF_LEAKS;
    bool is_for_memcheck = false;
    for (struct slice tool; tools.length;) {
        slice_split(&tools, ',', &tool);
        is_for_memcheck |= slice_is_folded(slice_trim(tool), "Memcheck");
    }
    while (kind.length && kind.bytes[kind.length - 1] >= '0' && kind.bytes[kind.length - 1] <= '9')
        kind.length--;
    for (size_t i = 0; i < COUNT_OF(kinds) && is_for_memcheck; i++)
        if (slice_is_folded(kind, kinds[i].name))
            return kinds[i].topics;
    return 0;
}

/* The entries that we write are named after a kind of finding, and stand for it whatever its size. */
static bool is_generated(struct slice name)
{
    struct slice word;
    slice_split(&name, ' ', &word);
    return topics_named(word) && (!name.length || slice_take_prefix(&name, "in a packet"));
}

static size_t access_size_of(struct slice kind)
{
    uint64_t size;
    return slice_take_prefix_folded(&kind, "Addr") && slice_take_number(&kind, 10, &size) ? size : 0;
}

static const char *use_of(struct slice kind)
{
    return slice_is_folded(kind, "Cond")              ? "branch"
           : slice_take_prefix_folded(&kind, "Value") ? "address"
                                                      : NULL;
}

static const char *parse_kind_line(struct slice line, struct slice name, struct suppression *entry)
{
    struct slice tools;
    if (!slice_split(&line, ':', &tools) || slice_is_folded(tools, "fun") || slice_is_folded(tools, "obj"))
        return "expected TOOL:KIND, such as Memcheck:Leak, on the line after the name";
    struct slice kind = slice_trim(line);
    entry->topics = valgrind_topics(tools, kind);
    entry->is_for_requests = slice_is_folded(kind, "User") || slice_is_folded(kind, "Mempool");
    entry->system_call = slice_is_folded(kind, "Param") ? "" : NULL;
    if (!is_generated(name)) {
        entry->access_size = access_size_of(kind);
        entry->use = use_of(kind);
    }
    return NULL;
}

static const char *parse_leak_line(struct parser *parser, struct suppression *entry)
{
    struct slice line = parser->line;
    return slice_take_prefix_folded(&line, "match-leak-kinds:") ? parse_leak_kinds(line, &entry->topics)
                                                                : parse_valgrind_frame(parser);
}

/* The first line may name an argument, as in write(buf). Any other bad line only makes the entry match
 * nothing, so that a file written for another tool or version still opens. */
static const char *parse_fault_line(struct parser *parser, bool is_first, struct suppression *entry)
{
    struct slice rest = parser->line;
    struct slice call;
    bool names_argument = is_first && slice_split(&rest, '(', &call);
    if (names_argument && entry->system_call &&
        !(entry->system_call = metadata_copy_string(call.bytes, call.length)))
        return "out of memory";
    if (entry->topics && parse_valgrind_frame(parser) && !names_argument)
        entry->topics = 0;
    return NULL;
}

static const char *parse_valgrind_entry(struct parser *parser)
{
    struct suppression entry = {.line = parser->line_number};
    struct slice name = {"", 0};
    bool is_leak = false;
    for (unsigned index = 0; next_line(parser) && !slice_is(parser->line, "{"); index++) {
        const char *problem = NULL;
        if (slice_is(parser->line, "}")) {
            if (index < 3 || (is_leak && !parser->frame_count))
                return "expected a name, a TOOL:KIND line and a frame before }";
            return entry.topics && parser->frame_count ? keep(parser, entry, name) : NULL;
        }
        if (index == 0) {
            name = parser->line;
        } else if (index == 1) {
            problem = parse_kind_line(parser->line, name, &entry);
            is_leak = entry.topics == TOPICS_OF_LEAKS;
        } else {
            problem =
                is_leak ? parse_leak_line(parser, &entry) : parse_fault_line(parser, index == 2, &entry);
        }
        if (problem)
            return problem;
    }
    parser->line_number = entry.line;
    return "this { is never closed";
}

bool suppressions_add(struct suppressions *set, struct slice content, const char *path, struct text *problem)
{
    struct parser parser = {.rest = content, .path = metadata_copy_string(path, strlen(path)), .set = set};
    const char *error = parser.path ? NULL : "out of memory";
    while (!error && next_line(&parser)) {
        parser.frame_count = 0;
        error = slice_is(parser.line, "{") ? parse_valgrind_entry(&parser) : parse_one_line(&parser);
    }
    if (error) {
        text_add_escaped(problem, path, KEEP_BLANKS);
        text_format(problem, ":%u: %s\n", parser.line_number, error);
    }
    return !error;
}

bool suppressions_read_file(const char *path, struct text *content, struct text *problem)
{
    int error = sys_read_file(path, MOST_SUPPRESSION_FILE_BYTES, content);
    if (error) {
        text_add_escaped(problem, path, KEEP_BLANKS);
        text_format(problem, ": %s\n",
                    error == -EFBIG ? "a suppression file may have at most 16 MiB" : sys_error_text(error));
    }
    text_narrow_utf16(content);
    return !error;
}

bool suppressions_add_files(struct suppressions *set, const char *paths, struct text *problem)
{
    struct text path = {0};
    struct text content = {0};
    bool good = true;
    for (struct slice rest = slice_of(paths), name; good && rest.length;) {
        slice_split(&rest, ':', &name);
        text_clear(&path);
        text_clear(&content);
        text_add_bytes(&path, name.bytes, name.length);
        good =
            suppressions_read_file(text_string(&path), &content, problem) &&
            suppressions_add(set, (struct slice){content.bytes, content.length}, text_string(&path), problem);
    }
    text_release(&path);
    text_release(&content);
    return good;
}
