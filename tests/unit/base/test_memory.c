#include "base/containers/ranges.h"
#include "base/system/huge_pages.h"
#include "base/system/touched_pages.h"
#include "support/harness.h"
#include "support/input.h"

#include <sys/mman.h>

static void forget_if_inside(struct range range, void *block)
{
    uintptr_t *address = block;
    if (range_holds(range, *address))
        *address = 0;
}

TEST(metadata_is_zeroed_aligned_and_known_to_the_leak_scan)
{
    for (int round = 0; round < 300; round++) {
        size_t size = 1 + random_below(round % 100 ? 20000 : 3 * MIB);
        unsigned char *block = round % 7 ? metadata_allocate(size) : metadata_allocate_sparse(size);
        EXPECT(block && (uintptr_t)block % 16 == 0 && !block[0] && !memcmp(block, block + 1, size - 1));
        memset(block, 0xff, size);
        uintptr_t last = (uintptr_t)block + size - 1;
        metadata_visit(forget_if_inside, &last);
        EXPECT(!last);
    }
}

static unsigned pause_after(struct huge_page_pause *pause, int64_t nanoseconds)
{
    unsigned passed_over = 0;
    huge_page_note_wait(pause, nanoseconds);
    while (!huge_page_is_due(pause))
        passed_over++;
    return passed_over;
}

TEST(huge_pages_that_come_slowly_are_asked_for_ever_more_seldom)
{
    enum { QUICK = 100000, SLOW = 6000000 };
    static const unsigned pauses[] = {32, 64, 128, 256, 256};
    struct huge_page_pause pause = {0};
    ck_assert(huge_page_is_due(&pause));
    for (size_t i = 0; i < COUNT_OF(pauses); i++)
        ck_assert_uint_eq(pause_after(&pause, SLOW), pauses[i]);
    ck_assert_uint_eq(pause_after(&pause, QUICK), 0);
    ck_assert_uint_eq(pause_after(&pause, SLOW), pauses[0]);
}

TEST(readability_is_told_without_a_fault)
{
    struct range pages = fenced_pages(1);
    ck_assert(address_is_readable(pages.begin) && address_is_readable(pages.end - 1));
    ck_assert(!address_is_readable(pages.begin - 1) && !address_is_readable(pages.end));
    ck_assert(!address_is_readable(0) && !address_is_readable(UINTPTR_MAX));
}

static void note_run(struct range run, void *runs)
{
    ranges_add(runs, run);
}

static void assert_runs(const struct touched_pages *pages, struct range range, const struct range *expected,
                        size_t count)
{
    struct ranges runs = {0};
    touched_pages_visit(pages, range, note_run, &runs);
    ck_assert_uint_eq(runs.count, count);
    ck_assert_mem_eq(runs.items, expected, count * sizeof *expected);
}

TEST(only_touched_pages_are_visited)
{
    struct touched_pages pages;
    if (!touched_pages_open(&pages))
        skip_test("/proc/self/pagemap cannot be read");
    size_t page = page_size();
    struct range memory = fenced_pages(5000 * page); /* more than one read of the pagemap gives */
    madvise((void *)memory.begin, memory.end - memory.begin, MADV_NOHUGEPAGE);
    const struct range touched[] = {{memory.begin + 10, memory.begin + page},
                                    {memory.begin + 4095 * page, memory.begin + 4098 * page},
                                    {memory.end - page, memory.end - 10}};
    for (size_t i = 0; i < COUNT_OF(touched); i++)
        memset((void *)touched[i].begin, 1, touched[i].end - touched[i].begin);
    assert_runs(&pages, (struct range){memory.begin + 10, memory.end - 10}, touched, COUNT_OF(touched));
    ck_assert_uint_eq(resident_pages(memory), 5);
}

TEST(without_the_pagemap_every_readable_page_is_visited)
{
    set_option("disable", "pagemap");
    struct touched_pages pages;
    ck_assert(!touched_pages_open(&pages));
    struct range memory = fenced_pages(3 * page_size());
    assert_runs(&pages, (struct range){memory.begin - 1, memory.end + 1}, &memory, 1);
}
