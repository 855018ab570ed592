#include "stack/bounds.h"
#include "stack/exit_frames.h"
#include "stack/module.h"
#include "stack/successors.h"
#include "support/harness.h"
#include "support/input.h"
#include "support/stacks.h"

#include <pthread.h>
#include <stdlib.h>
#include <unistd.h>

static const struct stack *captured;

static NOINLINE void capture_both_ways(void)
{
    const struct registers *caller = CALLER_REGISTERS;
    captured = stack_capture(caller, stack_bounds_of_this_thread());
    EXPECT(captured == stack_capture_here(caller));
}

static NOINLINE void capture_from_the_runtime(void)
{
    capture_both_ways();
    compiler_barrier();
}

TEST(the_cache_gives_what_unwinding_gives)
{
    stack_capture_start();
    size_t first_capacity = table_capacity(stack_cache);
    for (int round = 0; round < 50000; round++)
        travel((struct journey){random_word(), random_below(9), 16 * random_below(8), capture_both_ways});
    ck_assert_uint_gt(table_capacity(stack_cache), first_capacity);
}

static NOINLINE void capture_the_same(void)
{
    const struct stack *stack = stack_capture(CALLER_REGISTERS, stack_bounds_of_this_thread());
    EXPECT(!captured || stack == captured);
    captured = stack;
}

TEST(a_stack_is_one_under_any_alloca)
{
    enum { PADDED_TWICE = 2 * PLUGIN_TURNS + 2, PADDINGS = 100 };
    stack_capture_start();
    set_option("depth", "3");
    for (size_t round = 0; round < PADDINGS; round++)
        travel((struct journey){PADDED_TWICE, 2, 16 * round, capture_the_same});
    ck_assert_uint_eq(depot_last_id(), 1);
}

static NOINLINE void confirm_captured(void)
{
    uint64_t other_pc;
    const struct registers *caller = CALLER_REGISTERS;
    const struct stack *stack = stack_capture_here(caller);
    EXPECT(!captured || confirm_by_frames(captured, caller, &other_pc) == (stack == captured));
    EXPECT(confirm_by_frames(stack, caller, &other_pc));
    captured = stack;
}

TEST(a_guess_is_confirmed_if_it_is_right)
{
    stack_capture_start();
    set_option("depth", "4");
    for (int round = 0; round < 1000; round++)
        travel((struct journey){random_word(), 3, 0, confirm_captured});
}

static struct successors successors;
static unsigned surprises;

static const struct stack *expected_within(struct range bounds, const struct registers *caller)
{
    successors.top = bounds.end;
    successors.deepest = bounds.end - bounds.begin;
    return successors_confirm(&successors, caller, 0);
}

static NOINLINE void capture_next(void)
{
    const struct registers *caller = CALLER_REGISTERS;
    struct range bounds = stack_bounds_of_this_thread();
    surprises += !expected_within(bounds, caller);
    EXPECT(successors_capture(&successors, caller, 0, &bounds) == stack_capture_here(caller));
}

static NOINLINE void expect_until_forgotten(void)
{
    const struct registers *caller = CALLER_REGISTERS;
    struct range bounds = stack_bounds_of_this_thread();
    EXPECT(!expected_within(bounds, caller));
    const struct stack *stack = successors_learn(&successors, caller, 0, &bounds);
    EXPECT(stack == stack_capture_here(caller) && expected_within(bounds, caller) == stack);
    successors_forget(&successors);
    EXPECT(!expected_within(bounds, caller));
    successors.last = stack;
}

TEST(a_successor_is_expected_until_all_are_forgotten)
{
    stack_capture_start();
    successors.last = depot_stack(0);
    for (unsigned length = 5; length < 8; length++)
        travel((struct journey){0, length, 0, expect_until_forgotten});
}

TEST(successors_give_what_unwinding_gives)
{
    stack_capture_start();
    successors.last = depot_stack(0);
    for (int round = 0; round < 20000; round++)
        travel((struct journey){random_below(3), random_below(3), 16 * random_below(2), capture_next});
    ck_assert_uint_lt(surprises, 20000);
}

static NOINLINE void expect_within(void)
{
    const struct registers *caller = CALLER_REGISTERS;
    const struct stack *stack = stack_capture_here(caller);
    uintptr_t last_read = caller->sp + stack->reach * sizeof(uintptr_t);
    const struct range unfit[] = {{caller->sp - 4096, last_read}, {caller->sp + 8, last_read + 16}, {0, 0}};
    const struct range fit = {caller->sp - 8, last_read + 32};
    for (size_t i = 0; i < COUNT_OF(unfit); i++) {
        EXPECT(expected_within(unfit[i], caller) != stack);
        successors_learn(&successors, caller, 0, &unfit[i]);
        EXPECT(expected_within(unfit[i], caller) != stack);
    }
    EXPECT(!expected_within(fit, caller));
    successors_learn(&successors, caller, 0, &fit);
    EXPECT(expected_within(fit, caller) == stack);
    /* Another thread may be at the same depth, but not on its own stack. */
    EXPECT(!expected_within((struct range){caller->sp + 8, fit.end}, caller));
}

TEST(a_successor_is_never_confirmed_beyond_the_threads_own_stack)
{
    stack_capture_start();
    set_option("depth", "4");
    successors.last = depot_stack(0);
    travel((struct journey){0, 5, 0, expect_within});
}

TEST(depth_counts_from_the_first_frame_outside_the_runtime)
{
    stack_capture_start();
    set_option("depth", "5");
    travel((struct journey){0, 20, 0, capture_from_the_runtime});
    ck_assert_uint_eq(captured->first_outside, 1);
    ck_assert_uint_eq(captured->frame_count, 1 + 5);
    ck_assert_str_eq(stack_module_of(captured, 1)->path, plugin_path());
}

/* Return addresses that are real, among words that lead anywhere: the fences catch a stray read. */
TEST(a_smashed_stack_is_never_read_beyond_its_end)
{
    stack_capture_start();
    travel((struct journey){0x123456789, 11, 0, capture_both_ways});
    struct range pages = fenced_pages(1);
    uintptr_t *words = (uintptr_t *)pages.begin;
    size_t count = (pages.end - pages.begin) / sizeof *words;
    unsigned deepest = 0;
    for (int round = 0; round < 4000; round++) {
        for (size_t i = 0; i < count; i++)
            words[i] = random_below(4) ? captured->pcs[random_below(captured->frame_count)]
                                       : pages.begin + 4 * random_below(3 * count) - 256;
        struct registers from = {.pc = captured->pcs[round % captured->frame_count],
                                 .sp = pages.end - 8 * (1 + random_below(64)),
                                 .fp = words[0]};
        const struct stack *stack = stack_capture(&from, round % 2 ? pages : stack_bounds_of_this_thread());
        EXPECT(stack->pcs[0] == from.pc);
        deepest = larger(deepest, stack->frame_count);
    }
    ck_assert_uint_gt(deepest, 3);
}

static void check_bounds(unsigned thread)
{
    (void)thread;
    pthread_attr_t attributes;
    void *begin;
    size_t size;
    EXPECT(!pthread_getattr_np(pthread_self(), &attributes));
    EXPECT(!pthread_attr_getstack(&attributes, &begin, &size));
    struct range own = stack_bounds_of_this_thread();
    EXPECT(range_holds(own, (uintptr_t)&size) && own.end <= (uintptr_t)begin + size);
}

TEST(each_thread_knows_its_own_stack)
{
    check_bounds(0);
    run_threads(check_bounds);
}

static uintptr_t exit_caller_sp;

static void walk_to_exit(void)
{
    uintptr_t sp = exit_frames_walk(CALLER_REGISTERS, 0, NULL, NULL);
    /* Check takes any other status for a failure. */
    _exit(!(sp && sp <= exit_caller_sp && exit_caller_sp - sp <= 64));
}

static NOINLINE void call_exit(void)
{
    exit_caller_sp = (uintptr_t)__builtin_frame_address(0);
    exit(2);
}

TEST(an_exit_handler_finds_the_caller_of_exit)
{
    atexit(walk_to_exit);
    call_exit();
}
