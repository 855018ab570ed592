#include "base/text/glob.h"
#include "support/harness.h"
#include "support/input.h"

#include <fnmatch.h>

static void assert_slice(struct slice slice, const char *expected)
{
    ck_assert_uint_eq(slice.length, strlen(expected));
    ck_assert_mem_eq(slice.bytes, expected, slice.length);
}

TEST(trimming_removes_only_outer_blanks)
{
    assert_slice(slice_trim(slice_of(" \t a b\r\n")), "a b");
    assert_slice(slice_trim(slice_of(" \r ")), "");
}

TEST(only_folding_ignores_case_and_takes_a_dash_for_an_underscore)
{
    ck_assert(slice_is_folded(slice_of("Guard-SIZE"), "guard_size"));
    ck_assert(!slice_is_folded(slice_of("guard"), "guard_size"));
    ck_assert(!slice_is_folded(slice_of("guard_sizes"), "guard_size"));
    ck_assert(slice_is(slice_of("a-b"), "a-b") && !slice_is(slice_of("a_b"), "a-b"));
    struct slice rest = slice_of("STACK:12");
    ck_assert(!slice_take_prefix(&rest, "stack:") && !slice_take_prefix_folded(&rest, "stacks"));
    ck_assert(slice_take_prefix_folded(&rest, "stack:"));
    assert_slice(rest, "12");
}

TEST(splitting_keeps_empty_parts)
{
    struct slice rest = slice_of("a,,bc");
    struct slice part;
    ck_assert(slice_split(&rest, ',', &part));
    assert_slice(part, "a");
    ck_assert(slice_split(&rest, ',', &part));
    assert_slice(part, "");
    ck_assert(!slice_split(&rest, ',', &part));
    assert_slice(part, "bc");
    assert_slice(rest, "");
}

TEST(a_number_ends_at_its_last_digit_and_may_not_overflow)
{
    uint64_t value;
    struct slice rest = slice_of("12ab-");
    ck_assert(slice_take_number(&rest, 10, &value) && value == 12);
    ck_assert(slice_take_number(&rest, 16, &value) && value == 0xab);
    ck_assert(!slice_take_number(&rest, 16, &value));
    rest = slice_of("18446744073709551615");
    ck_assert(slice_take_number(&rest, 10, &value) && value == UINT64_MAX);
    rest = slice_of("18446744073709551616");
    ck_assert(!slice_take_number(&rest, 10, &value));
}

TEST(words_are_quoted_as_in_a_shell)
{
    static const char *const expected[] = {"one", "log=a b", "it's", "", "a\\"};
    struct slice rest = slice_of(" one\tlog='a b' \"it's\" '' a\\ ");
    struct text word = {0};
    for (size_t i = 0; i < COUNT_OF(expected); i++) {
        ck_assert_int_eq(slice_take_word(&rest, &word), WORD_FOUND);
        assert_text(&word, expected[i]);
    }
    ck_assert_int_eq(slice_take_word(&rest, &word), WORD_NONE);
    rest = slice_of("a='b c");
    ck_assert_int_eq(slice_take_word(&rest, &word), WORD_UNCLOSED);
}

static void make_up(char *string, size_t most, const char *alphabet)
{
    for (size_t left = random_below(most); left; left--)
        *string++ = alphabet[random_below(strlen(alphabet))];
    *string = '\0';
}

TEST(globs_agree_with_fnmatch)
{
    for (int round = 0; round < 50000; round++) {
        char pattern[8];
        char string[10];
        make_up(pattern, sizeof pattern, "ab*?");
        make_up(string, sizeof string, "aab*");
        EXPECT_THAT(glob_matches(slice_of(pattern), string) == !fnmatch(pattern, string, 0), "%s against %s",
                    pattern, string);
    }
}

TEST(a_list_matches_if_one_of_its_globs_does)
{
    ck_assert(glob_list_matches("xmalloc, g_* ,,", "g_malloc"));
    ck_assert(glob_list_matches("xmalloc, g_*", "xmalloc"));
    ck_assert(!glob_list_matches("xmalloc, g_*", "xmalloc2"));
    ck_assert(!glob_list_matches("a,,b", ""));
    ck_assert(!glob_list_matches(NULL, "a"));
}
