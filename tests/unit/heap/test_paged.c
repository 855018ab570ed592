#include "base/options/options.h"
#include "support/harness.h"
#include "support/input.h"
#include "support/packets.h"

enum { MEANS = 2, PAGED_LAYOUTS = LAYOUT_COUNT - LAYOUT_PAGE_LOW };

static const size_t sizes[] = {0, 1, 16, 21, 4088, 4096, 4097, 32768, 40001, 70000};

static void start_with(enum protection_means means)
{
    set_option("disable", means == BY_MPROTECT ? "guard-regions" : "");
    heap_start(8, 8);
    if (means == BY_GUARD_REGION && protection_best_means() != means)
        skip_test("the kernel has no guard regions");
    ck_assert_int_eq(protection_best_means(), means);
}

static void close_packet(struct packet *packet)
{
    set_state(packet, STATE_DROPPED);
    paged_close(packet);
}

static void expect_fenced(const struct packet *packet)
{
    enum layout layout = packet->slab->layout;
    struct range fence = paged_fence(packet);
    uintptr_t edge = layout == LAYOUT_PAGE_EXACT   ? packet_end(packet)
                     : layout == LAYOUT_PAGE_HIGH  ? round_up(packet_end(packet), 16)
                     : layout == LAYOUT_WATCH_HIGH ? round_down(packet_end(packet), 16)
                                                   : packet->start;
    EXPECT((packet->start % 16 == 0 || layout == LAYOUT_PAGE_EXACT) &&
           edge == (layout >= LAYOUT_PAGE_HIGH ? fence.begin : fence.end));
    EXPECT(!address_is_writable(fence.begin) && !address_is_writable(fence.end - 1));
    EXPECT(address_is_readable(fence.begin) == layout_is_watched(layout));
    scribble(packet, 0, round_down(packet->size, 16));
    struct packet found;
    EXPECT(packet_at(packet->start, &found) && found.start == packet->start && found.size == packet->size);
    EXPECT(!find_damage(&(struct damage){0}));
    for (uintptr_t at = packet->slot; at < packet->slot + packet->slab->stride; at++)
        expect_room(at, at - packet->start < packet->size ? packet_end(packet) - at : 0,
                    layout <= LAYOUT_PAGE_HIGH && page_size() == 4 * KIB);
}

TEST_REPEATED(a_packet_touches_its_fence_in_a_new_slot_and_in_a_used_one, MEANS *PAGED_LAYOUTS)
{
    start_with(_i % MEANS);
    for (size_t i = 0; i < 2 * COUNT_OF(sizes); i++) {
        struct packet packet = paged_packet(LAYOUT_PAGE_LOW + _i / MEANS, sizes[i / 2]);
        expect_fenced(&packet);
        close_packet(&packet);
        expect_room(packet.start, 0, true);
        EXPECT(!address_is_readable(packet.start) && !address_is_readable(packet_end(&packet)));
        EXPECT(!find_damage(&(struct damage){0}));
        paged_give_back(&packet);
    }
    /* Slabs of one slot have gone back to the span, and must have left nothing protected. */
    struct packet reused = large_packet(100000, 16);
    scribble(&reused, 0, reused.size);
    ck_assert(!damage_check(&reused));
}

TEST_REPEATED(the_bytes_that_no_fence_covers_are_guards, MEANS)
{
    start_with(_i);
    struct packet high = paged_packet(LAYOUT_PAGE_HIGH, 21);
    scribble(&high, -1, 1);
    ck_assert_int_eq(damage_check(&high), DAMAGED_LOW_GUARD);
    scribble(&high, 31, 1);
    ck_assert_int_eq(damage_check(&high), DAMAGED_HIGH_GUARD);
    struct packet low = paged_packet(LAYOUT_PAGE_LOW, 21);
    scribble(&low, 21, 1);
    ck_assert_int_eq(damage_check(&low), DAMAGED_HIGH_GUARD);
}

TEST_REPEATED(damage_to_a_paged_packet_is_told_once, MEANS)
{
    start_with(_i);
    struct packet below = paged_packet(LAYOUT_PAGE_HIGH, 21);
    struct packet packet = paged_packet(LAYOUT_PAGE_HIGH, 21);
    close_packet(&below);
    scribble(&packet, -8, 8);
    struct damage damage;
    ck_assert(find_damage(&damage) && damage.packet.start == packet.start && damage.count == 8);
    damage_mark_reported(&damage);
    ck_assert(!find_damage(&damage));
}

TEST(an_address_in_a_fence_belongs_to_the_nearer_packet)
{
    heap_start(8, 8);
    struct packet first = paged_packet(LAYOUT_PAGE_HIGH, page_size() - 16);
    struct packet second = paged_packet(LAYOUT_PAGE_HIGH, page_size() - 16), found;
    ck_assert(packet_near(paged_fence(&first).begin + 8, &found) && found.start == first.start);
    ck_assert(packet_near(paged_fence(&first).end - 8, &found) && found.start == second.start);
}

TEST(the_budget_counts_live_packets_and_spares_a_watch)
{
    heap_start(8, 8);
    options.pages_budget = 2 * page_size();
    struct slot slot;
    ck_assert_int_eq(paged_take(LAYOUT_PAGE_LOW, 1, 2 * page_size(), &slot), PAGED_UNSUITABLE);
    struct packet packet = paged_packet(LAYOUT_PAGE_HIGH, page_size());
    ck_assert_int_eq(paged_take(LAYOUT_PAGE_HIGH, 1, 16, &slot), PAGED_OVER_BUDGET);
    ck_assert_int_eq(paged_take(LAYOUT_WATCH_HIGH, 1, 16, &slot), PAGED_PLACED);
    close_packet(&packet);
    ck_assert_int_eq(paged_take(LAYOUT_PAGE_HIGH, 1, 16, &slot), PAGED_PLACED);
}

TEST(mprotect_leaves_the_program_some_mappings)
{
    start_with(BY_MPROTECT);
    if (protection_spare_mappings() > 100000)
        skip_test("vm.max_map_count is too high to reach");
    enum paged_refusal refusal = PAGED_PLACED;
    while (refusal == PAGED_PLACED)
        refusal = paged_take(LAYOUT_PAGE_HIGH, 1, 16, &(struct slot){0});
    ck_assert_int_eq(refusal, PAGED_OUT_OF_MAPPINGS);
    for (int i = 0; i < 1000; i++)
        fenced_pages(1);
}
