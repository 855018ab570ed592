#include "base/options/option_values.h"

#include "base/compiler.h"
#include "base/system/mapping.h"
#include "base/system/sys.h"

#include <limits.h>
#include <string.h>

#define FEATURE_NAMES "redirect,guard-regions,write-tracking,huge-pages,avx2,avx512,find-object,pagemap"

struct slice option_value_unwrap(struct slice value)
{
    value = slice_trim(value);
    bool quoted = value.length >= 2 && (value.bytes[0] == '"' || value.bytes[0] == '\'');
    if (quoted && value.bytes[value.length - 1] == value.bytes[0])
        return slice_trim((struct slice){value.bytes + 1, value.length - 2});
    return value;
}

struct slice option_list_unwrap(const char *pairs)
{
    struct slice list = slice_trim(slice_of(pairs));
    struct slice inner = option_value_unwrap(list);
    return inner.length && memchr(inner.bytes, list.bytes[0], inner.length) ? list : inner;
}

static bool parse_choice(struct slice value, const char *choices, uint64_t *index)
{
    struct slice rest = slice_of(choices);
    for (*index = 0; rest.length; ++*index) {
        struct slice choice;
        slice_split(&rest, ',', &choice);
        size_t same = 0;
        while (same < choice.length && same < value.length &&
               folded(choice.bytes[same]) == folded(value.bytes[same]))
            same++;
        if (same == choice.length && same == value.length)
            return true;
    }
    return false;
}

static bool parse_switch(struct slice value, uint64_t *on)
{
    bool known = parse_choice(value, "off,on,0,1,no,yes,false,true", on);
    *on %= 2;
    return known;
}

/* A comma joins digits only in threes, so that 1,5 is refused rather than read as 15. */
static bool take_count(struct slice *value, uint64_t *count)
{
    slice_take_prefix(value, "#");
    if (slice_take_prefix_folded(value, "0x"))
        return slice_take_number(value, 16, count);
    if (!slice_take_number(value, 10, count))
        return false;
    while (value->length && (value->bytes[0] == '_' || value->bytes[0] == ',')) {
        struct slice rest = {value->bytes + 1, value->length - 1};
        uint64_t group;
        if (!slice_take_number(&rest, 10, &group))
            return false;
        size_t digits = value->length - 1 - rest.length;
        if (value->bytes[0] == ',' && digits != 3)
            return false;
        while (digits--)
            if (__builtin_mul_overflow(*count, 10, count))
                return false;
        if (__builtin_add_overflow(*count, group, count))
            return false;
        *value = rest;
    }
    return true;
}

static bool parse_count(struct slice value, uint64_t *count)
{
    value = slice_trim(value);
    return take_count(&value, count) && !value.length;
}

/* A point and up to two digits, if they are there. */
static bool take_hundredths(struct slice *value, uint64_t *hundredths)
{
    *hundredths = 0;
    if (!slice_take_prefix(value, "."))
        return true;
    size_t digits = value->length;
    if (!slice_take_number(value, 10, hundredths) || (digits -= value->length) > 2)
        return false;
    *hundredths *= digits == 1 ? 10 : 1;
    return true;
}

static bool parse_share(struct slice value, uint64_t *share)
{
    uint64_t whole;
    if (parse_switch(value, share)) {
        *share *= DEFAULT_SHARE;
        return true;
    }
    if (!slice_take_number(&value, 10, &whole) || whole > 100 || !take_hundredths(&value, share))
        return false;
    *share += whole * PERCENT;
    return slice_is(slice_trim(value), "%") && *share <= (uint64_t)100 * PERCENT;
}

static bool parse_size(struct slice value, uint64_t *size)
{
    uint64_t hundredths;
    value = slice_trim(value);
    if (!take_count(&value, size))
        return false;
    bool is_whole = !value.length || value.bytes[0] != '.';
    if (!take_hundredths(&value, &hundredths))
        return false;
    value = slice_trim(value);
    uint64_t unit;
    if (!value.length || slice_is_folded(value, "b") || slice_is_folded(value, "bytes"))
        return is_whole;
    if (!parse_choice(value, "k,kb,kib,m,mb,mib,g,gb,gib,t,tb,tib", &unit))
        return false;
    unit = (uint64_t)1 << 10 * (unit / 3 + 1);
    return !__builtin_mul_overflow(*size, unit, size) &&
           !__builtin_add_overflow(*size, hundredths * unit / 100, size);
}

static bool parse_hash(struct slice value, uint64_t *hash)
{
    value = slice_trim(value);
    slice_take_prefix_folded(&value, "0x");
    return slice_take_number(&value, 16, hash) && !value.length && *hash;
}

/* N, N-M or N-. */
static bool parse_range(struct slice value, bool (*parse)(struct slice, uint64_t *),
                        struct count_range *range)
{
    struct slice first;
    bool has_dash = slice_split(&value, '-', &first);
    if (!parse(first, &range->least))
        return false;
    range->most = has_dash ? UINT64_MAX : range->least;
    return !slice_trim(value).length || (parse(value, &range->most) && range->most >= range->least);
}

static bool parse_watch(struct slice value, struct watch_target *watch)
{
    uint64_t on;
    if (parse_switch(value, &on) && !on)
        return true;
    bool by_stack = slice_take_prefix_folded(&value, "stack:");
    struct slice part;
    bool more = slice_split(&value, ':', &part);
    if (by_stack ? !parse_hash(part, &watch->stack_hash) : !parse_count(part, &watch->number))
        return false;
    while (more) {
        more = slice_split(&value, ':', &part);
        part = slice_trim(part);
        if (slice_is_folded(part, "low") || slice_is_folded(part, "high"))
            watch->low = slice_is_folded(part, "low");
        else if (by_stack && slice_take_prefix_folded(&part, "size=") && parse_size(part, &watch->size))
            watch->has_size = true;
        else
            return false;
    }
    return true;
}

static bool parse_site(struct slice value, struct packet_filter *filter)
{
    size_t colon = value.length;
    while (colon && value.bytes[colon - 1] != ':')
        colon--;
    if (colon && !parse_count((struct slice){value.bytes + colon, value.length - colon}, &filter->site_line))
        return false;
    size_t length = colon ? colon - 1 : value.length;
    return length && (filter->site_file = metadata_copy_string(value.bytes, length));
}

/* A comma before a digit belongs to a count. */
static struct slice take_term(struct slice *rest)
{
    struct slice term = {rest->bytes, 0};
    struct slice part;
    do {
        slice_split(rest, ',', &part);
        term.length = part.bytes + part.length - term.bytes;
    } while (rest->length && (unsigned)hex_digit(rest->bytes[0]) < 10);
    return term;
}

static bool parse_filter(struct slice value, struct packet_filter *filter)
{
    if (slice_is_folded(value, "all"))
        return true;
    *filter =
        (struct packet_filter){.given = true, .size = {0, UINT64_MAX}, .number = {0, UINT64_MAX}, .every = 1};
    while (value.length) {
        struct slice term = take_term(&value);
        struct slice name;
        slice_split(&term, '=', &name);
        name = slice_trim(name);
        bool good = (slice_is_folded(name, "size") && parse_range(term, parse_size, &filter->size)) ||
                    (slice_is_folded(name, "number") && parse_range(term, parse_count, &filter->number)) ||
                    (slice_is_folded(name, "site") && parse_site(slice_trim(term), filter)) ||
                    (slice_is_folded(name, "stack") && parse_hash(term, &filter->stack_hash)) ||
                    (slice_is_folded(name, "every") && parse_count(term, &filter->every) && filter->every);
        if (!good)
            return false;
    }
    return true;
}

static bool parse_features(struct slice value, uint64_t *features)
{
    while (value.length) {
        struct slice name;
        uint64_t index;
        slice_split(&value, ',', &name);
        if (!parse_choice(slice_trim(name), FEATURE_NAMES, &index))
            return false;
        *features |= (uint64_t)1 << index;
    }
    return true;
}

static bool parse_paths(struct slice value, char separator, const char **paths)
{
    struct text absolute = {0};
    bool fits = true;
    while (value.length) {
        struct slice path;
        slice_split(&value, separator, &path);
        path = slice_trim(path);
        if (path.length && absolute.length)
            text_add_char(&absolute, separator);
        size_t before = absolute.length;
        sys_absolute_path(NULL, path.bytes, path.length, &absolute);
        fits &= absolute.length - before < PATH_MAX;
    }
    *paths = metadata_copy_string(text_string(&absolute), absolute.length);
    text_release(&absolute);
    return fits && *paths;
}

static bool parse_number(const struct option_spec *spec, struct slice value, uint64_t *number)
{
    bool read = (parse_switch(value, number) && !*number) ||
                (spec->type == OPTION_SIZE ? parse_size(value, number) : parse_count(value, number));
    return read && *number >= spec->least && *number <= spec->most;
}

bool option_value_parse(const struct option_spec *spec, struct slice value, union option_value *out)
{
    uint64_t *number = &out->number;
    switch (spec->type) {
    case OPTION_SWITCH:
        /* Valgrind's word for it. */
        if (spec->offset == offsetof(struct options, gen_suppressions) && slice_is_folded(value, "all"))
            value = slice_of("on");
        return parse_switch(value, number);
    case OPTION_SHARE:
        return parse_share(value, number);
    case OPTION_COUNT:
    case OPTION_SIZE:
        return parse_number(spec, value, number);
    case OPTION_TRACE:
        return parse_switch(value, number) || parse_choice(value, "off,on,full", number);
    case OPTION_LEAKS:
        return parse_switch(value, number) || parse_choice(value, "off,on,all", number);
    case OPTION_ON_ERROR:
        return parse_choice(value, "abort,exit,continue,break", number);
    case OPTION_PAGES:
        return (parse_switch(value, number) && !*number) || parse_choice(value, "off,high,low,exact", number);
    case OPTION_NAMES:
        return (out->string = metadata_copy_string(value.bytes, value.length)) != NULL;
    case OPTION_FILE:
    case OPTION_FILES:
        return parse_paths(value, spec->type == OPTION_FILES ? ':' : '\0', &out->string);
    case OPTION_WATCH:
        return parse_watch(value, &out->watch);
    case OPTION_FILTER:
        return parse_filter(value, &out->filter);
    case OPTION_FAILURE:
        out->failure.from_then_on = value.bytes[value.length - 1] == '+';
        value.length -= out->failure.from_then_on;
        return (parse_switch(value, number) && !*number) || parse_count(value, &out->failure.number);
    case OPTION_FEATURES:
        return parse_features(value, number);
    }
    return false;
}

void option_value_describe(const struct option_spec *spec, struct text *out)
{
    static const char accepted[][112] = {
        [OPTION_SWITCH] = "on or off (or 1/0, yes/no, true/false)",
        [OPTION_COUNT] = "a count, such as 12",
        [OPTION_SIZE] = "a size in bytes, such as 16 or 64k",
        [OPTION_SHARE] = "on, off or a share of the run time up to 100%, such as 50% or 0.5%",
        [OPTION_TRACE] = "on, off or full",
        [OPTION_LEAKS] = "on, off or all",
        [OPTION_ON_ERROR] = "abort, exit, continue or break",
        [OPTION_PAGES] = "high, low, exact or off",
        [OPTION_NAMES] = "names separated by commas, with * and ? as wildcards",
        [OPTION_FILE] = "a path shorter than 4096 bytes",
        [OPTION_FILES] = "paths separated by colons, each shorter than 4096 bytes",
        [OPTION_WATCH] =
            "a packet number, or stack:HASH with an optional :size=N; then :low for the low guard",
        [OPTION_FILTER] = "terms such as size=16-64,number=100-200,site=parser.c:17,stack=HASH,every=100",
        [OPTION_FAILURE] = "a packet number such as 212, or 212+ for every call from then on",
        [OPTION_FEATURES] = ("some of " FEATURE_NAMES),
    };
    text_add(out, accepted[spec->type]);
    if (spec->most && spec->most != UINT64_MAX)
        text_format(out, ", from %lu to %lu", spec->least, spec->most);
}
