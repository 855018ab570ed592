#include "stack/frames.h"
#include "support/harness.h"
#include "support/stacks.h"

static const struct location *locate(const struct stack *stack)
{
    const struct module *module = stack_module_of(stack, 0);
    return symbols_locate(module, stack->pcs[0] - 1 - module->bias);
}

TEST(an_answer_is_unescaped_and_asked_for_once)
{
    const struct stack *stack = STACK("f(int)\t_Z1fi\t/a\\x09b\\x5c\t7\n" FRAME("outer", "", 0));
    const struct location *location = locate(stack);
    ck_assert_uint_eq(location->count, 2);
    ck_assert_str_eq(location->symbols[0].function, "f(int)");
    ck_assert_str_eq(location->symbols[0].linkage_name, "_Z1fi");
    ck_assert_str_eq(location->symbols[0].file, "/a\tb\\");
    ck_assert_uint_eq(location->symbols[0].line, 7);
    ck_assert_str_eq(location->symbols[1].file, "");
    ck_assert_ptr_eq(locate(stack), location);
    ck_assert_uint_eq(locate(STACK(""))->count, 0);
    ck_assert(symbolizer.starts == 1 && load_relaxed(&symbolizer.questions) == 2 && !symbols_take_problem());
}

TEST(a_long_answer_arrives_whole)
{
    struct text answer = {0};
    for (int line = 1; line <= 30; line++)
        text_format(&answer, "%2000s\t\ta.c\t%d\n", "f", line);
    const struct location *location = locate(STACK(text_string(&answer)));
    ck_assert(location->count == 30 && location->symbols[29].line == 30);
    ck_assert_uint_eq(strlen(location->symbols[29].function), 2000);
}

TEST(a_helper_that_dies_is_replaced)
{
    symbolizer.deaths_left = 2;
    ck_assert_uint_eq(locate(STACK(FRAME("f", "a.c", 1)))->count, 1);
    ck_assert(symbolizer.starts == 3 && !symbols_take_problem());
}

TEST(a_helper_that_keeps_dying_is_given_up)
{
    symbolizer.deaths_left = 100;
    ck_assert(!locate(STACK("")) && !locate(STACK("")));
    ck_assert_uint_eq(symbolizer.starts, 3);
    ck_assert_pstr_eq(symbols_take_problem(), "the symbolizer ended without an answer");
}

TEST(a_missing_helper_is_tried_once_and_told_once)
{
    symbolizer.missing = true;
    ck_assert(!locate(STACK("")) && !locate(STACK("")) && symbolizer.starts == 1);
    ck_assert_pstr_eq(symbols_take_problem(), "the symbolizer is missing");
    ck_assert_ptr_null(symbols_take_problem());
}

TEST(a_forked_child_starts_its_own_helper_and_keeps_the_cache)
{
    const struct stack *known = STACK(FRAME("f", "a.c", 1));
    const struct location *location = locate(known);
    symbols_after_fork();
    ck_assert(locate(known) == location && symbolizer.starts == 1);
    ck_assert(locate(STACK("")) && symbolizer.starts == 2);
}

static const struct stack *wrapped_stack(void)
{
    return STACK(IN_LIBC FRAME("strdup", "s.c", 1), "Pool::get(int)\t_ZN4Pool3getEi\tp.cc\t2\n",
                 FRAME("xmalloc", "x.h", 3) FRAME("parse", "p.c", 4), FRAME("main", "m.c", 5),
                 IN_LIBC FRAME("start_main", "l.c", 6), FRAME("_start", "", 0));
}

static const char *functions_of(const struct stack *stack, enum frame_choice choice)
{
    struct text names = {0};
    struct frame frame;
    for (struct frame_walk walk = frames_of(stack, choice); frames_next(&walk, &frame);)
        text_format(&names, "%s%s", frame.symbol.function, frame.inlined ? "<" : " ");
    return text_string(&names);
}

TEST(a_walk_expands_inlined_frames_and_drops_the_runtime)
{
    const struct stack *stack = wrapped_stack();
    ck_assert_str_eq(functions_of(stack, FRAMES_ALL),
                     "strdup Pool::get(int) xmalloc<parse main start_main _start ");
    ck_assert_str_eq(functions_of(stack, FRAMES_TO_MAIN), "strdup Pool::get(int) xmalloc<parse main ");
    ck_assert_str_eq(functions_of(stack, FRAMES_OF_PROGRAM), "Pool::get(int) xmalloc<parse main ");
    stack = STACK(FRAME("worker", "", 0), IN_LIBC FRAME("start_thread", "", 0));
    ck_assert_str_eq(functions_of(stack, FRAMES_OF_PROGRAM), "worker ");
    ck_assert_str_eq(functions_of(STACK(IN_LIBC FRAME("puts", "", 0)), FRAMES_OF_PROGRAM), "puts ");
}

static const struct {
    const char *skip;
    unsigned line;
} sites[] = {{"", 2}, {"Pool::get", 3}, {"_ZN4Pool*", 3}, {"Pool::*,xmalloc", 4}, {"xmalloc", 2}, {"*", 1}};

TEST_EACH(the_site_is_the_first_frame_that_is_not_skipped, sites)
{
    set_option("skip", sites[_i].skip);
    ck_assert_uint_eq(frames_site(wrapped_stack()).symbol.line, sites[_i].line);
}

TEST(a_label_names_the_site_without_the_helper)
{
    struct frame site = frames_site(depot_with_label(wrapped_stack(), "given.c", 9));
    ck_assert_str_eq(site.symbol.file, "given.c");
    ck_assert(site.symbol.line == 9 && !symbolizer.starts);
}
