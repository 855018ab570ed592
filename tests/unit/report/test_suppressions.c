#include "report/suppress/suppression.h"
#include "support/harness.h"
#include "support/input.h"
#include "support/stacks.h"

#define ENTRY(frames) "{\n name\n Memcheck:Leak\n" frames "}\n"

static const struct stack *leaking_stack(void)
{
    return STACK(IN_LIBC FRAME("strdup", "", 0), "Names::add(int)\t_ZN5Names3addEi\t/src/names.cc\t17\n", "",
                 FRAME("main", "/src/main.c", 5));
}

static struct suppression *parse(const char *content)
{
    struct suppression *list = NULL;
    struct text problem = {0};
    EXPECT_THAT(suppressions_parse(slice_of(content), "file", &list, &problem), "%s", text_string(&problem));
    return list;
}

static const struct {
    const char *content;
    bool matches;
} files[] = {
    {"leak:Names::", true},
    {"leak:^main$", true},
    {"leak:^ain", false},
    {"leak:mai$", false},
    {"leak:src/*.cc", true},
    {"leak:" PLUGIN_NAME, true},
    {"\xef\xbb\xbf# leak:x\r\n\r\nrace:x\rleak:other\n  leak: strdup \r\n", true},
    {"# leak:main\nrace:main", false},
    {ENTRY("fun:malloc\nfun:strdup\nfun:_ZN5Names3addEi\nfun:???\nfun:main\n"), true},
    {ENTRY("fun:calloc\nfun:strdup\n"), false},
    {ENTRY("fun:malloc\nfun:main\n"), false},
    {ENTRY("fun:malloc\n...\nfun:main\n"), true},
    {ENTRY("...\nfun:malloc\n...\n...\nfun:strdup\n...\n"), true},
    {ENTRY("...\nfun:main\n...\n"), true},
    {ENTRY("...\nfun:main\nfun:more\n"), false},
    {ENTRY("obj:*/vgpreload_*\nobj:*/libc*\nsrc:names.cc:17\n"), true},
    {ENTRY("...\nsrc:names.cc:18\n"), false},
    {ENTRY("match-leak-kinds: definite, possible\n...\n"), true},
    {ENTRY("match-leak-kinds: reachable\n...\n"), false},
    {"{\n other\n Memcheck:Param\n write(buf)\n ...\n}\n", false},
};

TEST_EACH(a_file_suppresses_just_what_it_names, files)
{
    ck_assert_int_eq(suppressions_match(parse(files[_i].content), LEAK_DIRECT, BY_MALLOC, leaking_stack()),
                     files[_i].matches);
}

TEST(the_allocator_goes_by_the_names_that_valgrind_gives_it)
{
    const struct stack *stack = STACK(FRAME("f", "", 0));
    ck_assert(suppressions_match(parse(ENTRY("fun:_Znam\nfun:f\n")), LEAK_DIRECT, BY_NEW_ARRAY, stack));
    ck_assert(!suppressions_match(parse(ENTRY("fun:_Znam\nfun:f\n")), LEAK_DIRECT, BY_NEW, stack));
    ck_assert(suppressions_match(parse(ENTRY("fun:malloc\nfun:f\n")), LEAK_DIRECT, BY_REALLOC, stack));
}

TEST(an_entry_longer_than_the_kept_frames_matches_if_they_agree)
{
    const struct stack *stack = STACK(FRAME("a", "", 0), FRAME("b", "", 0));
    struct text entry = {0};
    text_add(&entry, "{\nlong\nMemcheck:Leak\nfun:malloc\nfun:a\nfun:b\n");
    for (int i = 0; i < 2 * MOST_SUPPRESSION_FRAMES; i++)
        text_add(&entry, "fun:c\n");
    text_add(&entry, "}");
    const struct suppression *list = parse(text_string(&entry));
    ck_assert(!suppressions_match(list, LEAK_DIRECT, BY_MALLOC, stack));
    set_option("depth", "2");
    ck_assert(suppressions_match(list, LEAK_DIRECT, BY_MALLOC, stack));
    ck_assert(!suppressions_match(parse(ENTRY("...\nfun:c\n")), LEAK_DIRECT, BY_MALLOC, stack));
}

static const char *const broken_files[][2] = {
    {"leak:a\r\n\r\nlaek:b", "file:3: expected leak:PATTERN"},
    {"leak:^$", "file:1: expected a pattern"},
    {"\n{\nname\nMemcheck:Leak\nfun:a\n", "file:2: this { is never closed"},
    {"{\nname\n" ENTRY("fun:a\n"), "file:1: this { is never closed"},
    {"{\nMemcheck:Leak\nfun:a\n}", "file:3: expected TOOL:KIND"},
    {ENTRY("match-leak-kinds: all\n"), "file:5: expected a name"},
    {ENTRY("match-leak-kinds: some\n"), "file:4: expected definite"},
    {ENTRY("src:a.c:x\n"), "file:4: expected src:FILE"},
    {ENTRY("main\n"), "file:4: expected fun:"},
};

TEST_EACH(a_broken_file_is_refused_with_its_line, broken_files)
{
    struct suppression *list = NULL;
    struct text problem = {0};
    ck_assert(!suppressions_parse(slice_of(broken_files[_i][0]), "file", &list, &problem));
    assert_contains(text_string(&problem), broken_files[_i][1]);
}

TEST(several_files_are_loaded_in_utf8_or_utf16)
{
    static const uint16_t wide[] = u"\ufeffleak:main\r\n";
    write_file("wide", wide, sizeof wide - sizeof wide[0]);
    write_file("empty", "", 0);
    write_file("plain", "leak:x", 6);
    struct suppression *list = NULL;
    struct text problem = {0};
    ck_assert(suppressions_load("empty:wide:plain", &list, &problem) && list->next && !list->next->next);
    ck_assert(suppressions_match(list, LEAK_INDIRECT, BY_MALLOC, leaking_stack()));
    ck_assert(!suppressions_load("plain:missing", &list, &problem));
    assert_contains(text_string(&problem), "missing: No such file");
}

TEST_REPEATED(a_mutated_file_is_usable_or_refused_with_one_line, 4)
{
    enum { ROUNDS = 8000, LONGEST = 400 };
    struct range pages = fenced_pages(LONGEST);
    const struct stack *stack = leaking_stack();
    struct text problem = {0};
    unsigned accepted = 0, matched = 0;
    random_seed(_i);
    for (int round = 0; round < ROUNDS; round++) {
        char bytes[LONGEST];
        size_t length = stpcpy(bytes, files[random_below(COUNT_OF(files))].content) - bytes;
        length = mutate(bytes, length, sizeof bytes, slice_of(files[random_below(COUNT_OF(files))].content));
        struct suppression *list = NULL;
        text_clear(&problem);
        bool good = suppressions_parse(against_a_fence(pages, (struct slice){bytes, length}), "file", &list,
                                       &problem);
        EXPECT(good ? !problem.length : strchr(text_string(&problem), '\n')[1] == '\0');
        for (const struct suppression *entry = list; entry; entry = entry->next)
            EXPECT(entry->frame_count >= 1 && entry->frame_count <= MOST_SUPPRESSION_FRAMES);
        accepted += good;
        matched += suppressions_match(list, LEAK_DIRECT, BY_MALLOC, stack);
    }
    ck_assert(matched > 0 && matched < accepted && accepted < ROUNDS);
}
