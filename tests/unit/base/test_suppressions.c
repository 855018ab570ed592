#include "base/suppress/suppression.h"
#include "support/harness.h"
#include "support/input.h"

#define ENTRY(frames) "{\n name\n Memcheck:Leak\n" frames "}\n"

#define STACK(allocator, ...)                                                                                \
    ((struct stack_view){allocator, (const struct frame_view[]){__VA_ARGS__},                                \
                         COUNT_OF(((const struct frame_view[]){__VA_ARGS__})), false})
#define FRAME(function, file, line)                                                                          \
    {                                                                                                        \
        function, function, file, "/lib/plugin.so", line, false, false, false                                \
    }
#define LEAKING_STACK                                                                                        \
    STACK(                                                                                                   \
        "malloc", {"strdup", "strdup", "", "/lib/libc.so.6", 0, false, true, false},                         \
        {"Names::add(int)", "_ZN5Names3addEi", "/src/names.cc", "/lib/plugin.so", 17, false, false, false},  \
        FRAME("", "", 0), FRAME("main", "/src/main.c", 5))

static bool covers_leak(struct suppressions set, const char *leak, struct stack_view stack)
{
    struct stack_view none = {.call = ""};
    return suppressions_find(&set, &(struct finding_view){.kind = "leak",
                                                          .leak = leak,
                                                          .is_exact = true,
                                                          .found = none,
                                                          .allocated = stack,
                                                          .freed = none});
}

static struct suppressions parse(const char *content)
{
    struct suppressions set = {0};
    struct text problem = {0};
    EXPECT_THAT(suppressions_add(&set, slice_of(content), "file", &problem), "%s", text_string(&problem));
    return set;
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
    {"leak:plugin.so", true},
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
    ck_assert_int_eq(covers_leak(parse(files[_i].content), "direct", LEAKING_STACK), files[_i].matches);
}

TEST(the_allocator_goes_by_the_names_that_valgrind_gives_it)
{
    ck_assert(covers_leak(parse(ENTRY("fun:_Znam\nfun:f\n")), "direct", STACK("new[]", FRAME("f", "", 0))));
    ck_assert(!covers_leak(parse(ENTRY("fun:_Znam\nfun:f\n")), "direct", STACK("new", FRAME("f", "", 0))));
    ck_assert(
        covers_leak(parse(ENTRY("fun:malloc\nfun:f\n")), "direct", STACK("realloc", FRAME("f", "", 0))));
}

TEST(an_entry_longer_than_the_kept_frames_matches_if_they_agree)
{
    struct stack_view stack = STACK("malloc", FRAME("a", "", 0), FRAME("b", "", 0));
    struct text entry = {0};
    text_add(&entry, "{\nlong\nMemcheck:Leak\nfun:malloc\nfun:a\nfun:b\n");
    for (int i = 0; i < 2 * MOST_SUPPRESSION_FRAMES; i++)
        text_add(&entry, "fun:c\n");
    text_add(&entry, "}");
    struct suppressions list = parse(text_string(&entry));
    ck_assert(!covers_leak(list, "direct", stack));
    stack.is_cut = true;
    ck_assert(covers_leak(list, "direct", stack));
    ck_assert(!covers_leak(parse(ENTRY("...\nfun:c\n")), "direct", stack));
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
    struct suppressions list = {0};
    struct text problem = {0};
    ck_assert(!suppressions_add(&list, slice_of(broken_files[_i][0]), "file", &problem));
    assert_contains(text_string(&problem), broken_files[_i][1]);
}

TEST(several_files_are_loaded_in_utf8_or_utf16)
{
    static const uint16_t wide[] = u"\ufeffleak:main\r\n";
    write_file("wide", wide, sizeof wide - sizeof wide[0]);
    write_file("empty", "", 0);
    write_file("plain", "leak:x", 6);
    struct suppressions list = {0};
    struct text problem = {0};
    ck_assert(suppressions_add_files(&list, "empty:wide:plain", &problem) && list.first->next == list.last);
    ck_assert(covers_leak(list, "indirect", LEAKING_STACK));
    ck_assert(!suppressions_add_files(&list, "plain:missing", &problem));
    assert_contains(text_string(&problem), "missing: No such file");
}

TEST_REPEATED(a_mutated_file_is_usable_or_refused_with_one_line, 4)
{
    enum { ROUNDS = 8000, LONGEST = 400 };
    struct range pages = fenced_pages(LONGEST);
    struct stack_view stack = LEAKING_STACK;
    struct text problem = {0};
    unsigned accepted = 0, matched = 0;
    random_seed(_i);
    for (int round = 0; round < ROUNDS; round++) {
        char bytes[LONGEST];
        size_t length = stpcpy(bytes, files[random_below(COUNT_OF(files))].content) - bytes;
        length = mutate(bytes, length, sizeof bytes, slice_of(files[random_below(COUNT_OF(files))].content));
        struct suppressions list = {0};
        text_clear(&problem);
        bool good =
            suppressions_add(&list, against_a_fence(pages, (struct slice){bytes, length}), "file", &problem);
        EXPECT(good ? !problem.length : strchr(text_string(&problem), '\n')[1] == '\0');
        for (const struct suppression *entry = list.first; entry; entry = entry->next)
            EXPECT(entry->frame_count >= 1 && entry->frame_count <= MOST_SUPPRESSION_FRAMES);
        accepted += good;
        matched += covers_leak(list, "direct", stack);
    }
    ck_assert(matched > 0 && matched < accepted && accepted < ROUNDS);
}
