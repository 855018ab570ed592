#include "base/options/options.h"

#include "base/compiler.h"
#include "base/options/option_values.h"
#include "base/system/huge_pages.h"
#include "base/system/touched_pages.h"
#include "ckalloc_config.h"

#include <string.h>

#define ANY_TIME true
#define AT_START false
#define NO_MOST UINT64_MAX
#define QUOTED(text) #text
#define SHOWN(number) QUOTED(number)
#define SHOWN_LOW_GUARD SHOWN(CK_DEFAULT_LOW_GUARD_SIZE)
#define SHOWN_HIGH_GUARD SHOWN(CK_DEFAULT_HIGH_GUARD_SIZE)
#if CK_DEFAULT_VALIDATE
#define SHOWN_VALIDATE "on"
#else
#define SHOWN_VALIDATE "off"
#endif

#define PREFIX "CKALLOC_"

const struct option_spec option_specs[] = {
#define OPTION(name, type, when, least, most, shown_default, help)                                           \
    {#name, OPTION_##type, when, offsetof(struct options, name), sizeof(options.name), least,                \
     most,  shown_default, help},
#define PRIVATE_OPTION(name, type) OPTION(name, type, AT_START, 0, NO_MOST, "", "")
#include "base/options/options.def"
#undef OPTION
#undef PRIVATE_OPTION
};

#define OPTION(name, ...) PUBLIC_##name,
#define PRIVATE_OPTION(...)
enum {
#include "base/options/options.def"
    PUBLIC_COUNT
};
const size_t option_count = PUBLIC_COUNT;

struct options options;

/* A bit for each word of `options`. */
static uint64_t given;
_Static_assert(sizeof options <= 64 * sizeof(uint64_t), "each word has a bit");

bool option_was_given(size_t offset)
{
    return given >> offset / sizeof(uint64_t) & 1;
}

const struct option_spec *option_find(const char *name, size_t length)
{
    for (size_t i = 0; i < COUNT_OF(option_specs); i++)
        if (slice_is_folded((struct slice){name, length}, option_specs[i].name))
            return &option_specs[i];
    return NULL;
}

static size_t edit_distance(struct slice typed, const char *name)
{
    size_t length = strlen(name);
    size_t row[sizeof option_specs[0].name];
    for (size_t j = 0; j <= length; j++)
        row[j] = j;
    for (size_t i = 0; i < typed.length; i++) {
        size_t diagonal = row[0]++;
        for (size_t j = 1; j <= length; j++) {
            size_t replaced = diagonal + (folded(typed.bytes[i]) != name[j - 1]);
            diagonal = row[j];
            row[j] = smaller(replaced, smaller(row[j], row[j - 1]) + 1);
        }
    }
    return row[length];
}

const struct option_spec *option_nearest(const char *name, size_t length)
{
    const struct option_spec *nearest = NULL;
    size_t best = SIZE_MAX;
    for (size_t i = 0; i < option_count; i++) {
        /* A name cut short, as BREAK, is nearer than any misspelling. */
        struct slice whole = slice_of(option_specs[i].name);
        size_t same = 0;
        while (same < length && same < whole.length && folded(name[same]) == whole.bytes[same])
            same++;
        size_t distance = same == length ? 0 : edit_distance((struct slice){name, length}, whole.bytes);
        if (distance < best) {
            best = distance;
            nearest = &option_specs[i];
        }
    }
    return nearest;
}

static bool is_guard_size(const struct option_spec *spec)
{
    return spec->offset >= offsetof(struct options, guard_size) &&
           spec->offset <= offsetof(struct options, high_guard_size);
}

bool option_set(const struct option_spec *spec, const char *value, size_t length, struct text *problem)
{
    struct slice typed = option_value_unwrap((struct slice){value, length});
    uint64_t bit = (uint64_t)1 << spec->offset / sizeof(uint64_t);
    uint64_t now_given = typed.length ? given | bit : given & ~bit;
    if (!typed.length && !is_guard_size(spec))
        typed = slice_of(spec->shown_default);
    union option_value parsed;
    memset(&parsed, 0, sizeof parsed);
    if (typed.length && !option_value_parse(spec, typed, &parsed)) {
        text_add(problem, "expected ");
        option_value_describe(spec, problem);
        return false;
    }
    given = now_given;
    /* Word by word, as other threads may be reading an option that is set at run time. */
    uint64_t words[sizeof parsed / sizeof(uint64_t)];
    memcpy(words, &parsed, sizeof words);
    typedef uint64_t __attribute__((may_alias)) field_word;
    field_word *field = (field_word *)((char *)&options + spec->offset);
    for (size_t i = spec->size / sizeof *field; i--;)
        store_release(&field[i], words[i]);
    if (spec->offset == offsetof(struct options, disable)) {
        huge_pages_allowed = feature_allowed(FEATURE_HUGE_PAGES);
        pagemap_allowed = feature_allowed(FEATURE_PAGEMAP);
    }
    return true;
}

void option_show(const struct option_spec *spec, struct text *out)
{
    union option_value value;
    memcpy(&value, (const char *)&options + spec->offset, spec->size);
    if (spec->type == OPTION_SWITCH || spec->type == OPTION_TRACE)
        text_add(out, value.number == TRACE_FULL ? "full" : value.number ? "on" : "off");
    else if (spec->type == OPTION_SHARE && !value.number)
        text_add(out, "off");
    else if (spec->type == OPTION_SHARE)
        text_format(out, value.number % PERCENT ? "%lu.%02lu%%" : "%lu%%", value.number / PERCENT,
                    value.number % PERCENT);
    else if (spec->type == OPTION_FILE)
        text_add_escaped(out, value.string ? value.string : "", KEEP_BLANKS);
    else if (spec->type == OPTION_FAILURE)
        text_format(out, "%lu%s", value.failure.number, value.failure.from_then_on ? "+" : "");
    else
        text_format(out, "%lu", value.number);
}

static void add_name(struct text *out, const struct option_spec *spec, bool as_variable)
{
    text_add(out, as_variable ? PREFIX : "");
    for (const char *letter = spec->name; *letter; letter++)
        text_add_char(out, (char)(as_variable && *letter != '_' ? *letter & ~0x20 : *letter));
}

static bool read_setting(const char *setting, bool is_variable, struct text *messages)
{
    struct slice value = slice_of(setting);
    struct slice name;
    bool has_value = slice_split(&value, '=', &name);
    slice_take_prefix_folded(&name, PREFIX);
    const struct option_spec *spec = option_find(name.bytes, name.length);
    char space[160];
    struct text problem = TEXT_IN(space);
    if (!spec && has_value) {
        text_add(&problem, "unknown option, ignored; the nearest is ");
        add_name(&problem, option_nearest(name.bytes, name.length), is_variable);
    } else if (!has_value) {
        text_add(&problem, "expected name=value, with no blank around the =");
    } else if (option_set(spec, value.bytes, value.length, &problem)) {
        return true;
    }
    text_add(messages, is_variable ? "" : PREFIX "OPTIONS: ");
    text_add_escaped(messages, setting, KEEP_BLANKS);
    text_format(messages, ": %s\n", text_string(&problem));
    text_release(&problem);
    return !spec && has_value;
}

static bool read_pairs(const char *pairs, struct text *messages)
{
    char space[256];
    struct text word = TEXT_IN(space);
    struct slice rest = option_list_unwrap(pairs);
    bool good = true;
    enum word_result result;
    while ((result = slice_take_word(&rest, &word)) == WORD_FOUND)
        good &= !word.length || read_setting(text_string(&word), false, messages);
    text_release(&word);
    if (result == WORD_UNCLOSED) {
        text_add(messages, PREFIX "OPTIONS=");
        text_add_escaped(messages, pairs, KEEP_BLANKS);
        text_add(messages, ": expected a closing quote\n");
    }
    return good && result == WORD_NONE;
}

static void derive_defaults(void)
{
    enum { SANITIZER_DEPTH = 32 };
    if (!OPTION_WAS_GIVEN(on_error) && (options.gen_suppressions || options.exit_code))
        options.on_error = options.gen_suppressions ? ON_ERROR_CONTINUE : ON_ERROR_EXIT;
    if (!OPTION_WAS_GIVEN(depth) && options.suppressions)
        options.depth = SANITIZER_DEPTH;
}

bool options_read_environment(char *const *environment, struct text *messages)
{
    for (size_t i = 0; i < COUNT_OF(option_specs); i++)
        option_set(&option_specs[i], "", 0, messages);
    bool good = true;
    const char *pairs = "";
    for (; environment && *environment; environment++) {
        const char *setting = *environment;
        if (setting[0] != PREFIX[0] || strncmp(setting, PREFIX, strlen(PREFIX)) != 0)
            continue;
        if (strncmp(setting, PREFIX "OPTIONS=", strlen(PREFIX "OPTIONS=")) == 0)
            pairs = setting + strlen(PREFIX "OPTIONS=");
        else
            good &= read_setting(setting, true, messages);
    }
    /* GUARD_SIZE among the pairs must win over a variable for one side. */
    struct options variables = options;
    options.guard_size = options.low_guard_size = options.high_guard_size = 0;
    good &= read_pairs(pairs, messages);
    if (!options.guard_size) {
        options.guard_size = variables.guard_size;
        options.low_guard_size = options.low_guard_size ?: variables.low_guard_size;
        options.high_guard_size = options.high_guard_size ?: variables.high_guard_size;
    }
    derive_defaults();
    return good;
}

static size_t guard_size(uint64_t for_side, size_t built_in)
{
    return for_side ? for_side : options.guard_size ? options.guard_size : built_in;
}

size_t options_low_guard(void)
{
    return guard_size(options.low_guard_size, CK_DEFAULT_LOW_GUARD_SIZE);
}

size_t options_high_guard(void)
{
    return guard_size(options.high_guard_size, CK_DEFAULT_HIGH_GUARD_SIZE);
}
