#include "base/options/options.h"
#include "ckalloc_config.h"
#include "support/harness.h"

#include <limits.h>
#include <unistd.h>

static struct text messages;

#define READ_ENVIRONMENT(...) options_read_environment((char *[]){__VA_ARGS__, NULL}, &messages)

static const struct option_spec *spec_of(const char *name)
{
    return option_find(name, strlen(name));
}

static const struct {
    const char *name, *typed;
    uint64_t value;
} numbers[] = {
    {"init", "OFF", 0},
    {"info", " 'Yes'\r", 1},
    {"info", "\" true \"", 1},
    {"trace", "1", TRACE_ON},
    {"trace", "Full", TRACE_FULL},
    {"leaks", "all", LEAKS_ALL},
    {"leaks", "no", LEAKS_OFF},
    {"on-error", "continue", ON_ERROR_CONTINUE},
    {"pages", "low", PAGES_LOW},
    {"pages", "0", PAGES_OFF},
    {"break_on_malloc", "1", 1},
    {"break_on_malloc", "#212", 212},
    {"break_on_malloc", "1_000", 1000},
    {"break_on_malloc", "1,002,003", 1002003},
    {"break_on_malloc", "0x400", 1024},
    {"break_on_malloc", "010", 10},
    {"break_on_malloc", "off", 0},
    {"limit", "64k", 64 * KIB},
    {"limit", "16 MB", 16 * MIB},
    {"limit", "1GiB", 1024 * MIB},
    {"limit", "1.5k", 1536},
    {"limit", "0.25M", 256 * KIB},
    {"limit", "12 bytes", 12},
    {"guard_size", "64k", 65536},
    {"depth", "", 12},
    {"disable", "avx2, pagemap", FEATURE_AVX2 | FEATURE_PAGEMAP},
};

TEST_EACH(values_are_read_as_people_type_them, numbers)
{
    uint64_t *field = (uint64_t *)((char *)&options + spec_of(numbers[_i].name)->offset);
    *field = UINT64_MAX;
    set_option(numbers[_i].name, numbers[_i].typed);
    ck_assert_uint_eq(*field, numbers[_i].value);
}

static const char *const refused[][2] = {
    {"init", "2"},
    {"init", "'on\""},
    {"pages", "on"},
    {"depth", "0"},
    {"depth", "65"},
    {"guard_size", "0"},
    {"guard_size", "65k"},
    {"exit_code", "256"},
    {"break_on_malloc", "on"},
    {"break_on_malloc", "-1"},
    {"break_on_malloc", "1,5"},
    {"break_on_malloc", "1_"},
    {"break_on_malloc", "0x"},
    {"break_on_malloc", "18,446,744,073,709,551,616"},
    {"limit", "1.5"},
    {"limit", "12 apples"},
    {"limit", "16777216T"},
    {"watch", "212:sideways"},
    {"watch", "212:size=8"},
    {"watch", "stack:"},
    {"pages_for", "size=64-16"},
    {"pages_for", "every=0"},
    {"pages_for", "site=:17"},
    {"pages_for", "size=16,colour=red"},
    {"fail_on_malloc", "+"},
    {"disable", "avx"},
};

TEST_EACH(a_refused_value_changes_nothing_and_says_what_is_accepted, refused)
{
    struct options before;
    memcpy(&before, &options, sizeof before);
    ck_assert(!option_set(spec_of(refused[_i][0]), refused[_i][1], strlen(refused[_i][1]), &messages));
    ck_assert_mem_eq(&options, &before, sizeof before);
    ck_assert_uint_gt(messages.length, strlen("expected "));
}

TEST(a_watch_names_a_packet_or_a_stack)
{
    set_option("watch", "#212:low");
    ck_assert(options.watch.number == 212 && options.watch.low && !options.watch.stack_hash);
    set_option("watch", "stack:00c0ffee:size=1k");
    ck_assert(options.watch.stack_hash == 0xc0ffee && !options.watch.number && !options.watch.low);
    ck_assert(options.watch.has_size && options.watch.size == 1024);
}

TEST(a_filter_holds_all_its_terms)
{
    set_option("pages_for", "size=16-1k,number=1,000-, site=c:/parser.c:17,stack=ab12,every=100");
    const struct packet_filter *filter = &options.pages_for;
    ck_assert(filter->given && filter->size.least == 16 && filter->size.most == 1024);
    ck_assert(filter->number.least == 1000 && filter->number.most == UINT64_MAX);
    ck_assert_str_eq(filter->site_file, "c:/parser.c");
    ck_assert(filter->site_line == 17 && filter->stack_hash == 0xab12 && filter->every == 100);
    set_option("pages_for", "size=24");
    ck_assert(filter->size.least == 24 && filter->size.most == 24 && !filter->site_file &&
              filter->every == 1);
    set_option("pages_for", "all");
    ck_assert(!filter->given);
}

TEST(paths_are_made_absolute_when_set)
{
    char folder[PATH_MAX];
    ck_assert(getcwd(folder, sizeof folder));
    set_option("suppressions", "a.supp::/b.supp:c");
    set_option("log", "/x:y-%p");
    text_format(&messages, "%s/a.supp:/b.supp:%s/c", folder, folder);
    assert_text(&messages, options.suppressions);
    ck_assert_str_eq(options.log, "/x:y-%p");
}

static const char *const shown[][2] = {
    {"trace", "full"}, {"validate", "on"}, {"limit", "4096"}, {"fail_on_malloc", "7+"}, {"onexit", "/a b"}};

TEST_EACH(a_run_time_option_shows_what_was_set, shown)
{
    set_option(shown[_i][0], shown[_i][1]);
    option_show(spec_of(shown[_i][0]), &messages);
    assert_text(&messages, shown[_i][1]);
}

TEST(every_default_is_accepted_and_every_help_is_whole)
{
    for (const struct option_spec *spec = option_specs; spec < option_specs + option_count; spec++) {
        set_option(spec->name, spec->shown_default);
        ck_assert_msg(memchr(spec->help, '\0', sizeof spec->help), "the help of %s is cut", spec->name);
    }
    ck_assert_uint_eq(options_low_guard(), CK_DEFAULT_LOW_GUARD_SIZE);
}

TEST(pairs_win_over_single_variables)
{
    ck_assert(READ_ENVIRONMENT("CKALLOC_OPTIONS=depth=3 log='/a b' depth=4", "CKALLOC_DEPTH=9", "HOME=/",
                               "CKALLOC_INFO=on"));
    ck_assert(options.depth == 4 && options.info);
    ck_assert_str_eq(options.log, "/a b");
    assert_text(&messages, "");
}

TEST(one_side_wins_over_guard_size_unless_only_that_is_among_the_pairs)
{
    ck_assert(READ_ENVIRONMENT("CKALLOC_LOW_GUARD_SIZE=32", "CKALLOC_GUARD_SIZE=64"));
    ck_assert(options_low_guard() == 32 && options_high_guard() == 64);
    ck_assert(READ_ENVIRONMENT("CKALLOC_LOW_GUARD_SIZE=32", "CKALLOC_OPTIONS=guard_size=64"));
    ck_assert(options_low_guard() == 64 && options_high_guard() == 64);
}

TEST(an_unknown_name_is_a_warning_with_the_nearest_one)
{
    ck_assert(READ_ENVIRONMENT("CKALLOC_TRCAE=on", "CKALLOC_BREAK=3"));
    assert_contains(text_string(&messages), "is CKALLOC_TRACE\n");
    assert_contains(text_string(&messages), "is CKALLOC_BREAK_ON_MALLOC\n");
}

TEST(every_unusable_setting_is_named)
{
    ck_assert(!READ_ENVIRONMENT("CKALLOC_DEPTH=deep", "CKALLOC_OPTIONS=trace info='on"));
    assert_contains(text_string(&messages),
                    "CKALLOC_DEPTH=deep: expected a count, such as 12, from 1 to 64\n");
    assert_contains(text_string(&messages), "CKALLOC_OPTIONS: trace: expected name=value");
    assert_contains(text_string(&messages), "expected a closing quote");
}
