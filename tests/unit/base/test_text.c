#include "base/containers/array.h"
#include "support/harness.h"
#include "support/input.h"

#include <limits.h>
#include <stdio.h>

#define ASSERT_FORMATS_AS_PRINTF(...)                                                                        \
    do {                                                                                                     \
        char expected[128];                                                                                  \
        struct text text = {0};                                                                              \
        snprintf(expected, sizeof expected, __VA_ARGS__);                                                    \
        text_format(&text, __VA_ARGS__);                                                                     \
        assert_text(&text, expected);                                                                        \
    } while (0)

TEST(formats_agree_with_printf)
{
    ASSERT_FORMATS_AS_PRINTF("%d %d %d %u %x", 0, INT_MIN, INT_MAX, UINT_MAX, UINT_MAX);
    ASSERT_FORMATS_AS_PRINTF("%ld %ld %lu %zx", LONG_MIN, LONG_MAX, ULONG_MAX, SIZE_MAX);
    ASSERT_FORMATS_AS_PRINTF("%-25s|%10d|%10d|%2d", "total mallocs", 42, -42, 12345);
    ASSERT_FORMATS_AS_PRINTF("%02x %012lx %-4u|", 7, 0xabcUL, 1);
    ASSERT_FORMATS_AS_PRINTF("%c 100%% %.*s|%.*s|%5s", 'a', 3, "abcdef", 9, "ab", "");
}

TEST(a_precision_bounds_what_is_read)
{
    struct range pages = fenced_pages(1);
    struct text text = {0};
    text_format(&text, "%.*s", 3, (char *)memcpy((char *)pages.end - 3, "abc", 3));
    assert_text(&text, "abc");
}

TEST(a_buffer_outgrows_its_array_and_keeps_its_text)
{
    char space[8];
    struct text text = TEXT_IN(space);
    text_add(&text, "1234567");
    ck_assert_ptr_eq(text_string(&text), space);
    for (int i = 0; i < 100000; i++)
        text_add_char(&text, 'x');
    ck_assert_uint_eq(strspn(text_string(&text) + 7, "x"), 100000);
    ck_assert_mem_eq(text.bytes, "1234567", 7);
    ck_assert(!text.cut);
    uintptr_t mapping = (uintptr_t)text.bytes;
    text_release(&text);
    ck_assert(!address_is_readable(mapping));
    assert_text(&text, "");
}

TEST(without_memory_text_is_cut_but_an_item_is_not)
{
    refuse_new_mappings();
    char space[8];
    struct text text = TEXT_IN(space);
    text_format(&text, "%s and %d", "abcdefghij", 5);
    assert_text(&text, "abcdefg");
    ck_assert(text.cut);

    struct {
        ARRAY_OF(int);
    } array = {0};
    ck_assert(!array_push(&array, 1) && array.cut && !array.count);

    struct text empty = {0};
    text_add(&empty, "lost");
    assert_text(&empty, "");
}

TEST(names_are_escaped)
{
    struct text text = {0};
    text_add_escaped(&text, "a b\n\033\\\x7f\xc3\xa9", KEEP_BLANKS);
    text_add_escaped(&text, "|a b", ESCAPE_BLANKS);
    assert_text(&text, "a b\\x0a\\x1b\\x5c\\x7f\xc3\xa9|a\\x20b");
}

static const char *const json_strings[][2] = {
    {"", "\"\""},
    {"a\"b\\c", "\"a\\\"b\\\\c\""},
    {"\n\x7f", "\"\\u000a\\u007f\""},
    {"\xc3\xa9\xe2\x82\xac\xf4\x8f\xbf\xbf", "\"\xc3\xa9\xe2\x82\xac\xf4\x8f\xbf\xbf\""},
    {"\x80z", "\"\\ufffdz\""},
    {"\xe2\x82", "\"\\ufffd\\ufffd\""},                       /* cut short */
    {"\xc0\xaf", "\"\\ufffd\\ufffd\""},                       /* longer than needed */
    {"\xed\xa0\x80", "\"\\ufffd\\ufffd\\ufffd\""},            /* a surrogate */
    {"\xf4\x90\x80\x80", "\"\\ufffd\\ufffd\\ufffd\\ufffd\""}, /* past U+10FFFF */
};

TEST_EACH(json_strings_are_valid_whatever_the_bytes, json_strings)
{
    struct text text = {0};
    text_add_json(&text, json_strings[_i][0]);
    assert_text(&text, json_strings[_i][1]);
}

TEST(base_names)
{
    ck_assert_str_eq(base_name("/usr/lib/libc.so.6"), "libc.so.6");
    ck_assert_str_eq(base_name("plain"), "plain");
    ck_assert_str_eq(base_name("folder/"), "");
}

TEST(only_hex_digits_have_a_value)
{
    static const char digits[] = "0123456789abcdef0123456789ABCDEF";
    for (int byte = 1; byte < 256; byte++) {
        const char *found = strchr(digits, byte);
        ck_assert_int_eq(hex_digit((char)byte), found ? (found - digits) % 16 : -1);
    }
}
