#include "base/options/options.h"
#include "support/harness.h"
#include "support/input.h"

enum { ROUNDS = 4000, LONGEST = 200 };

static const char *const samples[][3] = {
    [OPTION_SWITCH] = {"on", " 'No' ", "0"},
    [OPTION_COUNT] = {"#12", "0x1f", "18,446,744,073_709_551_615"},
    [OPTION_SIZE] = {"1.25 KiB", "9 bytes", "16777215.99t"},
    [OPTION_SHARE] = {"50%", "on", "0.25 %"},
    [OPTION_TRACE] = {"full", "on", "\"off\""},
    [OPTION_LEAKS] = {"all", "yes", "off"},
    [OPTION_ON_ERROR] = {"abort", "continue", "exit"},
    [OPTION_PAGES] = {"high", "low", "0"},
    [OPTION_NAMES] = {"xmalloc,g_*", "?", "'a, b'"},
    [OPTION_FILE] = {"log.%p", "/a b", "'x'"},
    [OPTION_FILES] = {"a:b", "/a::", " : "},
    [OPTION_WATCH] = {"212:low", "stack:0xab12:size=1k:high", "off"},
    [OPTION_FILTER] = {"size=16-64,number=1,000-", "site=a.c:17,stack=ff,every=3", "all"},
    [OPTION_FAILURE] = {"212+", "#1", "off"},
    [OPTION_FEATURES] = {"avx2,avx512", "redirect", "huge-pages, pagemap"},
};

static const char *sample_for(const struct option_spec *spec)
{
    return samples[spec->type][random_below(COUNT_OF(samples[0]))];
}

static void expect_usable(const struct option_spec *spec)
{
    const void *field = (const char *)&options + spec->offset;
    if (spec->type == OPTION_COUNT || spec->type == OPTION_SIZE) {
        uint64_t value = *(const uint64_t *)field;
        bool unset_guard = !value && strstr(spec->name, "guard_size");
        EXPECT(unset_guard || (value >= spec->least && value <= spec->most));
    }
    EXPECT(options.trace <= TRACE_FULL && options.leaks <= LEAKS_ALL && options.pages <= PAGES_EXACT &&
           options.sample <= 100UL * PERCENT);
    EXPECT(options.on_error <= ON_ERROR_BREAK && options.validate <= 1);
    const struct packet_filter *filter = &options.pages_for;
    EXPECT(!filter->given || (filter->every && filter->size.least <= filter->size.most));
    EXPECT(!options.log || !options.log[0] || options.log[0] == '/');
}

TEST_REPEATED(a_mutated_value_is_usable_or_changes_nothing, option_count)
{
    const struct option_spec *spec = &option_specs[_i];
    struct range pages = fenced_pages(LONGEST);
    struct text problem = {0};
    unsigned accepted = 0;
    random_seed(_i);
    for (int round = 0; round < ROUNDS; round++) {
        char bytes[LONGEST];
        size_t length = stpcpy(bytes, sample_for(spec)) - bytes;
        length = mutate(bytes, length, sizeof bytes, slice_of(sample_for(spec)));
        struct slice value = against_a_fence(pages, (struct slice){bytes, length});
        char before[sizeof options];
        memcpy(before, &options, sizeof before);
        text_clear(&problem);
        bool good = option_set(spec, value.bytes, value.length, &problem);
        if (good)
            memcpy(before + spec->offset, (char *)&options + spec->offset, spec->size);
        EXPECT(memcmp(before, (char *)&options, sizeof before) == 0 && good == !problem.length);
        expect_usable(spec);
        accepted += good;
    }
    ck_assert_uint_gt(accepted, 0);
}

TEST(mutated_pairs_are_refused_only_with_a_message)
{
    static const char pairs[] = "trace=full log='a b' \"depth\"=3 watch=stack:ab:low pages_for=size=1-2k";
    struct range pages = fenced_pages(LONGEST);
    struct text messages = {0};
    unsigned accepted = 0;
    for (int round = 0; round < ROUNDS; round++) {
        char bytes[LONGEST] = "CKALLOC_OPTIONS=";
        char *value = strchr(bytes, '\0');
        size_t room = bytes + sizeof bytes - value - 1;
        value[mutate(value, stpcpy(value, pairs) - value, room, slice_of(pairs))] = '\0';
        struct slice setting = against_a_fence(pages, (struct slice){bytes, strlen(bytes) + 1});
        text_clear(&messages);
        bool good = options_read_environment((char *[]){without_const(setting.bytes), NULL}, &messages);
        EXPECT_THAT(good != (strstr(text_string(&messages), ": expected ") != NULL), "%s", bytes);
        accepted += good;
    }
    ck_assert(accepted > 0 && accepted < ROUNDS);
}
