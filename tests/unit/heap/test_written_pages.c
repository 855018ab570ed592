#include "base/system/descriptor.h"
#include "base/system/lock.h"
#include "heap/written_pages.h"
#include "support/harness.h"
#include "support/packets.h"

enum { PAGES = 1200 }; /* every other one of them is more runs than one scan gives */

static struct packet packet;
static bool visited[PAGES];

static bool note_pages(struct range pages, void *context)
{
    (void)context;
    for (size_t i = 0; i < PAGES; i++)
        visited[i] |= range_holds(pages, packet.start + i * page_size());
    return true;
}

static bool scan(void)
{
    memset(visited, 0, sizeof visited);
    lock_take(LOCK_HEAP);
    bool whole = written_pages_visit(note_pages, NULL);
    lock_release(LOCK_HEAP);
    return whole;
}

static void start_tracking(void)
{
    heap_start(8, 8);
    packet = large_packet(PAGES * page_size(), page_size());
    scribble(&packet, 0, 1);
    if (!scan())
        skip_test("the kernel does not track written pages");
    ck_assert(visited[0]);
}

TEST(just_the_pages_written_since_the_last_scan_are_visited)
{
    start_tracking();
    for (size_t i = 1; i < PAGES; i += 2)
        scribble(&packet, i * page_size(), 1);
    ck_assert(scan());
    for (size_t i = 0; i < PAGES; i++)
        EXPECT(visited[i] == i % 2);
    ck_assert(scan() && !memchr(visited, true, PAGES));
}

TEST(a_span_that_comes_later_is_tracked_too)
{
    start_tracking();
    packet = large_packet(40 * MIB, page_size());
    scribble(&packet, 0, 1);
    ck_assert(scan() && visited[0]);
    ck_assert(scan() && !visited[0]);
}

TEST(no_write_is_missed_when_the_program_closes_our_descriptors)
{
    start_tracking();
    scribble(&packet, 5 * page_size(), 1);
    descriptors_close_from(100);
    scribble(&packet, 7 * page_size(), 1);
    ck_assert(scan() && visited[5] && visited[7]);
}

TEST(tracking_can_be_switched_off)
{
    set_option("disable", "write-tracking");
    ck_assert(!scan());
}
