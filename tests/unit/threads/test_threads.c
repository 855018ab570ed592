/* The parts that threads share. This suite also runs under ThreadSanitizer. */
#include "base/containers/table.h"
#include "base/system/lock.h"
#include "report/log.h"
#include "stack/bounds.h"
#include "stack/capture.h"
#include "stack/frames.h"
#include "stack/rules.h"
#include "support/harness.h"
#include "support/input.h"
#include "support/packets.h"
#include "support/stacks.h"

#include <dlfcn.h>
#include <sched.h>

enum { ROUNDS = 5000 };

static unsigned counter;

static void count_under_locks(unsigned thread)
{
    for (int round = 0; round < ROUNDS; round++) {
        unsigned taken = 1U << LOCK_HEAP;
        if (thread == 0)
            taken = locks_take_all();
        else
            lock_take(LOCK_HEAP);
        unsigned before = counter;
        /* Keeps the lock long enough for the others to go to sleep on it. */
        if (round % 100 == 0)
            sched_yield();
        counter = before + 1;
        locks_release_all(taken);
        EXPECT(!locks_held);
    }
}

TEST(a_lock_lets_in_one_thread_at_a_time)
{
    run_threads(count_under_locks);
    ck_assert_uint_eq(counter, THREAD_COUNT * ROUNDS);
}

static struct item_set set;
static struct item {
    uint64_t hash, index;
} items[4 * ROUNDS];
static size_t items_added;

static void add_or_find_items(unsigned thread)
{
    for (size_t i = 0; i < COUNT_OF(items); i++) {
        if (thread == 0) {
            items[i] = (struct item){hash_step(0, i), i};
            EXPECT(item_set_add(&set, &items[i]));
            store_release(&items_added, i + 1);
            continue;
        }
        /* Half the lookups are for the item that is being added just now. */
        size_t added = load_acquire(&items_added);
        size_t wanted = i % 2 ? added : random_below(added);
        const struct item *item = item_set_find(&set, hash_step(0, wanted), NULL, NULL);
        EXPECT(item ? item->index == wanted : wanted >= added);
    }
}

TEST(readers_of_a_growing_set_miss_nothing_and_see_items_whole)
{
    run_threads(add_or_find_items);
    ck_assert_uint_eq(set.count, COUNT_OF(items));
}

static void intern_stacks(unsigned thread)
{
    for (unsigned round = 0; round < ROUNDS; round++) {
        unsigned seed = thread % 2 ? round : ROUNDS - 1 - round;
        struct stack_draft draft = numbered_draft(seed, 3);
        const struct stack *stack = depot_intern(&draft);
        EXPECT(stack->pcs[2] == draft.pcs[2] && depot_stack(stack->id) == stack);
        uint32_t newest = depot_last_id();
        EXPECT(depot_stack(newest)->id == newest);
    }
}

TEST(threads_that_intern_one_stack_get_one_id)
{
    run_threads(intern_stacks);
    ck_assert_uint_eq(depot_last_id(), ROUNDS);
}

static uintptr_t libc_code;

static void look_up_rules(unsigned thread)
{
    random_seed(thread);
    const struct module *libc = module_at(libc_code);
    for (int round = 0; round < 4 * ROUNDS; round++) {
        uintptr_t pc = libc_code + 16 * random_below(2000);
        struct frame_row row = {.base = BASE_UNKNOWN};
        eh_frame_find(libc->range, libc->eh_frame_header, pc, &row);
        struct rule rule = rule_for(pc);
        EXPECT(rule.module == libc->id && rule.base_words * WORD == row.base_offset);
        if (thread == 0 && round % 1000 == 0)
            rules_forget();
    }
}

TEST(the_rule_cache_never_gives_the_rule_of_another_address)
{
    libc_code = (uintptr_t)dlsym(RTLD_NEXT, "labs");
    run_threads(look_up_rules);
    ck_assert_ptr_null(module_by_id(2));
}

static __thread struct range own_stack;

static NOINLINE void capture_both_ways(void)
{
    const struct registers *caller = CALLER_REGISTERS;
    const struct stack *guessed = stack_capture(caller, own_stack);
    EXPECT(guessed == stack_capture_here(caller));
}

static void capture_stacks(unsigned thread)
{
    random_seed(thread);
    own_stack = stack_bounds_of_this_thread();
    for (int round = 0; round < ROUNDS; round++)
        travel((struct journey){random_word(), random_below(8), 16 * random_below(4), capture_both_ways});
}

TEST(the_shared_cache_gives_each_thread_its_own_stack)
{
    stack_capture_start();
    run_threads(capture_stacks);
    ck_assert_uint_gt(depot_last_id(), 1000);
}

static const struct stack *named_stacks[50];

static void name_sites(unsigned thread)
{
    (void)thread;
    for (size_t i = 0; i < COUNT_OF(named_stacks); i++)
        EXPECT(frames_site(named_stacks[i]).symbol.line == 7);
}

TEST(threads_ask_the_symbolizer_once_for_each_address)
{
    for (size_t i = 0; i < COUNT_OF(named_stacks); i++)
        named_stacks[i] = STACK(FRAME("f", "a.c", 7));
    run_threads(name_sites);
    ck_assert(symbolizer.starts == 1 && load_relaxed(&symbolizer.questions) == COUNT_OF(named_stacks));
}

static uintptr_t handed_over[300];

static void check_and_release(uintptr_t start)
{
    struct packet packet;
    EXPECT(packet_at(start, &packet) && packet.start == start && packet_is_live(&packet));
    EXPECT(!damage_check(&packet) && *(uint64_t *)start == packet.seen.identity.number);
    release_packet(&packet);
}

/* Most packets are freed by another thread than the one that made them. */
static void swap_packets(unsigned thread)
{
    random_seed(thread);
    for (int round = 1; round <= 2 * ROUNDS; round++) {
        size_t size = 8 + random_below((size_t)2 << random_below(12));
        struct packet packet = round % 50 ? small_packet(size) : large_packet(100 * size, 16);
        *(uint64_t *)packet.start = packet.seen.identity.number;
        uintptr_t old = __atomic_exchange_n(&handed_over[random_below(COUNT_OF(handed_over))], packet.start,
                                            __ATOMIC_ACQ_REL);
        if (old)
            check_and_release(old);
        if (round % 1000 == 0)
            cache_drain(&own_cache);
    }
}

static void count_packet(const struct packet *packet, void *count)
{
    (void)packet;
    ++*(size_t *)count;
}

TEST(slots_pass_between_caches_and_pools_with_one_owner_at_a_time)
{
    heap_start(8, 8);
    run_threads(swap_packets);
    size_t live = 0;
    packets_visit_live(count_packet, &live);
    ck_assert_uint_eq(live, COUNT_OF(handed_over));
}

#ifndef UNDER_TSAN
static unsigned threads_done;

static void swap_or_sweep(unsigned thread)
{
    if (thread) {
        swap_packets(thread);
        fetch_add(&threads_done, 1);
    }
    while (!thread && load_relaxed(&threads_done) < THREAD_COUNT - 1) {
        EXPECT(!find_damage(&(struct damage){0}));
        sched_yield();
    }
}

/* A race by design, which the sweep settles by reading the record again, and so not for the sanitizer. */
TEST(a_sweep_among_running_threads_accuses_no_packet)
{
    heap_start(8, 8);
    run_threads(swap_or_sweep);
    ck_assert(!find_damage(&(struct damage){0}));
}
#endif

static void write_lines(unsigned thread)
{
    for (int round = 0; round < 200; round++)
        log_format("first of %u\nsecond of %u", thread, thread);
}

TEST(the_lines_of_one_message_stay_together)
{
    set_option("log", "log");
    run_threads(write_lines);
    unsigned messages = 0;
    for (const char *at = read_file("log"); (at = strstr(at, "first of ")); messages++) {
        char thread = at[strlen("first of ")];
        at = strchr(at, '\n');
        at = strchr(at + 1, '\n');
        EXPECT(strncmp(at - strlen("second of 0"), "second of ", strlen("second of ")) == 0 &&
               at[-1] == thread);
    }
    ck_assert_uint_eq(messages, THREAD_COUNT * 200);
}
